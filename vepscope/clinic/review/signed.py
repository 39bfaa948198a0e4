"""Bring back a signed review from its stored results, whatever the analysis would give today."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from acquisition import brainvision
from acquisition.append_file import write_atomically
from realtime.results import Result
from vepscope.analysis.runner import Run
from vepscope.clinic.review import views
from vepscope.clinic.review.state import REVIEWED_KEYS, State, printed_figures
from vepscope.language import tr
from vepscope.paradigms import read_analysis
from vepscope.paradigms.interface import marks
from vepscope.paradigms.interface.findings import Analysis
from vepscope.paradigms.interface.job import ChannelChoice, Job
from vepscope.paradigms.interface.marks import Reading, Trace
from vepscope.storage import folder
from vepscope.storage.messages import MALFORMED, MESSAGES, restored
from vepscope.storage.results import Content, from_json
from vepscope.storage.review import ReviewRecord, Signature
from vepscope.version import __version__

SIGNED = "signed.json"
# Of a plain average's RMS. Far more than a change in the filters' arithmetic could make.
_SAME_SHARE = 0.05


def store(session: Path, content: Content) -> None:
    """Where no later analysis writes, and no earlier release."""
    write_atomically(session / SIGNED, f"{json.dumps(content)}\n".encode())


def seal_of(job: Job, content: Content) -> str:
    """A hash of all the results, and of the recording that they came from."""
    with (job.recording.path / brainvision.SAMPLES).open("rb") as file:
        samples = hashlib.file_digest(file, "sha256").hexdigest()
    events = [(mark.kind, mark.sample, mark.stop, mark.label) for mark in job.marks]
    layout = [job.settings.sfreq_hz, job.settings.channels, dict(job.settings.groups)]
    sealed = [samples, events, layout, _without_ids(content) | {"input": ""}]
    return hashlib.sha256(json.dumps(sealed).encode()).hexdigest()


def _without_ids(content: Content) -> Content:
    """They cannot change the English text, so damage to them must not void a signature."""
    return {
        key: _without_ids(value) if key == "review" else value
        for key, value in content.items()
        if key != MESSAGES
    }


def stored_results(session: Path) -> Iterator[Content]:
    """Wherever signed results may be, the likeliest first."""
    for path in (session / SIGNED, session / folder.RESULTS, *session.glob("results.*.json")):
        with suppress(FileNotFoundError, *MALFORMED):
            yield restored(json.loads(path.read_bytes()))


def restore(job: Job, info: folder.AnyInfo, record: ReviewRecord) -> State | None:
    """None unless the signature holds for some stored results, and they for the recording."""
    signature = record.signature
    if signature is None or record.reanalysed:
        return None
    found = list(stored_results(job.recording.path))
    # Each also stands for its automatic results alone, if its review came before the signature.
    for content in (*found, *(_unreviewed(content, signature) for content in found)):
        try:
            state = _state_from(content, record, job)
            digest = state.digest(info, signature.name, signature.time, signature.reference)
        except MALFORMED:
            continue
        automatic = state.automatic
        if (
            digest == signature.digest
            and np.allclose(automatic.band_hz, job.settings.band_hz, rtol=1e-5)
            and automatic.timing.calibrated == job.timing.calibrated
            and abs(automatic.timing.delay_ms - job.timing.delay_ms) < 0.01
            and (
                signature.seal == seal_of(job, content)
                if signature.seal
                else _is_of_recording(automatic, job)
            )
        ):
            return state
    return None


def notices(session: Path, state: State, is_signed: bool) -> tuple[str, ...]:
    found = []
    if state.stored is None:
        if state.record.signature and not is_signed and _was_signed_otherwise(session, state):
            found.append(
                tr(
                    "Analysed again, so the signature has lapsed. The signed figures are kept in "
                    "the session's folder."
                )
            )
    elif (
        "channel_choice" not in state.stored or state.stored.get("software_version") != __version__
    ):
        found.append(
            tr(
                "These figures are as signed, from an earlier version of vepscope. If they are "
                "analysed again, the signature lapses."
            )
        )
    if any(trace.lapsed for trace in state.traces):
        found.append(tr("Some manual marks were set on another trace, and are not used."))
    return tuple(found)


def _was_signed_otherwise(session: Path, state: State) -> bool:
    now = printed_figures(state.automatic_json())
    for content in stored_results(session):
        with suppress(*MALFORMED):
            if content["review"]["signature"]["valid"]:
                return printed_figures(content) != now
    return False


def with_sweeps_of(analysis: Analysis, job: Job) -> Job:
    """The job with sweeps as long as those of a stored analysis."""
    ends_ms = [result.times_ms[-1] for result in analysis.results if result.times_ms.size]
    if not ends_ms or job.settings.period_ms:
        return job
    window_ms = job.settings.window_ms[0], float(round(ends_ms[0], -2))
    return replace(job, settings=replace(job.settings, window_ms=window_ms))


def _unreviewed(content: Content, signature: Signature) -> Content:
    with suppress(*MALFORMED):
        if (content["review"].get("signature") or {}).get("time") != signature.time:
            return {key: value for key, value in content.items() if key != "review"}
    return {}


def _state_from(content: Content, record: ReviewRecord, job: Job) -> State:
    # Results that do not name their choice of channel are from before the midline was preferred.
    choice: ChannelChoice = "best" if len(job.settings.channels) > 1 else "only"
    head = {"channel_choice": choice} | content | {"input": str(job.recording.path)}
    automatic = read_analysis(head)
    if "review" not in content:  # Signed, and no report was made since.
        analysis = replace(automatic, channel_choice="named") if record.channel else automatic
        if record.method == "mean":
            analysis = replace(analysis, results=tuple(map(_as_mean, analysis.results)))
        state = State.of(record, automatic, analysis)
        if any(trace.lapsed for trace in state.traces):
            raise ValueError("marks of another analysis")
        return replace(state, stored=content)
    review = content["review"]
    head |= {"channel_choice": "named"} if record.channel else {}
    head |= {key: review[key] for key in REVIEWED_KEYS if key in review}
    analysis = read_analysis(head | {"results": []})
    shown = review["results"] if analysis.paradigm.has_sweeps else []
    named = {"main_peak": analysis.response.main}  # Earlier releases do not store it.
    traces = tuple(_trace_from(named | item, record, review["lapsed_marks"]) for item in shown)
    results = (t.result for t in traces if t.result.n_sweeps or t.result.n_rejected)
    analysis = replace(analysis, results=tuple(results))
    return State(
        record=record, automatic=automatic, analysis=analysis, traces=traces, stored=content
    )


def _as_mean(result: Result) -> Result:
    if result.method == "mean":
        return result
    mean_uv = result.mean_uv
    return replace(
        result, method="mean", waveform_uv=mean_uv, unshrunk_uv=mean_uv, peaks=result.mean_peaks
    )


def _trace_from(item: Content, record: ReviewRecord, lapsed: list[Content]) -> Trace:
    """Raises ValueError unless the record's marks are those that the stored trace shows."""
    peaks = {name: from_json(Reading, peak) for name, peak in item["peaks"].items()}
    found = {name: peak.automatic for name, peak in peaks.items() if peak.automatic}
    result = replace(from_json(Result, item | {"peaks": {}}), peaks=found)
    own = [mark for mark in record.marks if marks.belongs_to(mark, result)]
    unused = tuple(mark for mark in own if mark.model_dump(exclude={"outline_uv"}) in lapsed)
    placed_ms = {mark.peak: mark.latency_ms for mark in own if mark not in unused}
    if placed_ms != {name: peak.latency_ms for name, peak in peaks.items() if peak.manual}:
        raise ValueError("other marks")
    return marks.with_confirmation(Trace(result, peaks, unused), record.confirmed)


def _is_of_recording(stored: Analysis, job: Job) -> bool:
    """For a signature with no seal. Plain averages are compared, which no estimator touches."""
    job = with_sweeps_of(stored, job)
    fingerprint = stored.paradigm.engine.fingerprint
    if (solved := fingerprint(stored)) is not None:
        pairs = [
            (solved, np.asarray(fingerprint(Run(replace(job, as_first_released=True)).finish())))
        ]
    elif not stored.results:
        return all(mark.kind != "stimulus" for mark in job.marks)
    elif (channel := stored.results[0].channel) not in job.settings.channels:
        return False
    else:
        now = views.group_means(job, channel)
        then = {(r.eye, r.condition): r for r in stored.results if r.mean_uv.size}
        if {key: r.n_sweeps for key, r in then.items()} != {key: c[0] for key, c in now.items()}:
            return False
        pairs = [(result.mean_uv, now[key][2]) for key, result in then.items()]
    return all(
        a.shape == b.shape and np.linalg.norm(a - b) <= _SAME_SHARE * np.linalg.norm(a)
        for a, b in pairs
    )
