"""A session under review. Each change is checked, then stored, then shown."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from realtime.estimators import ESTIMATORS
from stimulus.schedule import Block
from vepscope.analysis.api import analyze
from vepscope.analysis.options import Options
from vepscope.analysis.origins import as_filed
from vepscope.analysis.prepare import prepare
from vepscope.clinic.review import signed, views
from vepscope.clinic.review.state import State
from vepscope.errors import VepscopeError
from vepscope.paradigms import paradigm_of
from vepscope.paradigms.defaults.reference import choose_reference
from vepscope.paradigms.interface import marks
from vepscope.paradigms.interface.findings import Analysis
from vepscope.paradigms.interface.job import Job
from vepscope.paradigms.interface.marks import Trace
from vepscope.storage import folder
from vepscope.storage.review import Reference, ReviewRecord, Signature, read_record, write_record

MAX_NAME_CHARACTERS = 200
MAX_COMMENT_CHARACTERS = 10_000


class Review:
    """A signed review shows the results that were signed, until a clinician changes it.

    The session's automatic `analysis`, if it is at hand, saves making it again.

    Attributes
    ----------
    methods, channels : what can be chosen. Either is empty where the protocol leaves no choice.
    blocks : every run of the protocol.
    """

    def __init__(
        self, session: Path, *, norms: Path | None = None, analysis: Analysis | None = None
    ) -> None:
        self.session = session
        self.info = folder.read_any_info(session)
        eeg = folder.recorded_layout(session, self.info).eeg
        self.channels = eeg if self._has_sweeps else ()
        protocol = self.info.protocol
        is_solved = (protocol and protocol.jitter_ms) or as_filed(Options(), self.info).overlap
        self.methods = tuple(ESTIMATORS) if self._has_sweeps and not is_solved else ()
        self._codes = {block: code for code, block in self.info.blocks.items()}
        self.blocks = tuple(self._codes)
        self._options = Options(norms=norms)
        record = read_record(session)
        self._analyses = {ReviewRecord().choices: analysis} if analysis else {}
        self._sweeps: dict[tuple[float, float], views.Sweeps] = {}
        self._state = self._as_signed(record) or self._state_of(record)

    @property
    def automatic(self) -> Analysis:
        """With no one's choices."""
        return self._state.automatic

    @property
    def record(self) -> ReviewRecord:
        return self._state.record

    @property
    def analysis(self) -> Analysis:
        """With the chosen estimator, channel and runs. Manual marks are in `traces`."""
        return self._state.analysis

    @property
    def traces(self) -> tuple[Trace, ...]:
        return self._state.traces

    @property
    def peak_names(self) -> tuple[str, ...]:
        has_peaks = self.traces and self._has_sweeps and self._job.settings.has_peaks
        return marks.peak_names(self.analysis.kind) if has_peaks else ()

    @property
    def signed(self) -> bool:
        """Whether there is a signature, and all that it covers is as it was."""
        signature = self.record.signature
        if signature is None:
            return False
        reference = self._reference_now if self._options.norms else signature.reference
        return signature.digest == self._state.digest(
            self.info, signature.name, signature.time, reference
        )

    @property
    def reference(self) -> Reference:
        """A signed review keeps the reference values that it was signed with."""
        signature = self.record.signature
        return signature.reference if signature and self.signed else self._reference_now

    @property
    def notices(self) -> tuple[str, ...]:
        """What a reader must know of where the figures came from, in the current language."""
        return signed.notices(self.session, self._state, self.signed)

    def runs(self, trace: Trace) -> list[marks.RunTrace]:
        if not self._has_sweeps:
            return []
        curves = self._views.curves(self._current(trace).result.channel)
        runs = []
        for block in self.blocks_of(trace):
            if curve := curves.get(self._codes[block]):
                left_out = block.number in self.record.leave_out_runs
                runs.append(marks.RunTrace(block.number, block.run, curve[0], left_out, *curve[1:]))
        return runs

    def blocks_of(self, trace: Trace) -> list[Block]:
        conditions, result = self.info.conditions, trace.result
        own = (block for block in self.blocks if block.eye in (result.eye, "both"))
        return [block for block in own if conditions[block.condition] == result.condition]

    def sweep_image(self, trace: Trace) -> views.SweepImage:
        sweeps = self._views.of(self._current(trace).result.channel) if self._has_sweeps else {}
        kept = (b for b in self.blocks_of(trace) if b.number not in self.record.leave_out_runs)
        runs = {b.number: sweeps[self._codes[b]] for b in kept if self._codes[b] in sweeps}
        return views.sweep_image(self._views.job.settings.times_ms, runs)

    def spectrum(self, trace: Trace) -> views.Spectrum:
        return views.spectrum(self.sweep_image(trace), 1.5 * self.analysis.band_hz[1])

    def choose_method(self, method: str | None) -> None:
        self._change(method=_one_of(method, self.methods))

    def choose_channel(self, channel: str | None) -> None:
        self._change(channel=_one_of(channel, self.channels))

    def leave_out(self, number: int, left_out: bool = True) -> None:
        if all(block.number != number for block in self.blocks):
            raise VepscopeError("This session has no run {number}.", number=number)
        others = set(self.record.leave_out_runs) - {number}
        self._change(leave_out_runs=tuple(sorted(others | {int(number)} if left_out else others)))

    def move_peak(self, trace: Trace, name: str, latency_ms: float) -> None:
        """Marks that have lapsed on this trace give way to the new one."""
        shown, now = self._current(trace), self._current(trace, self._state_of(self.record))
        mark = marks.new_mark(self.analysis.kind, now, name, latency_ms)
        kept = (
            old
            for old in self.record.marks
            if old not in shown.lapsed
            and not (marks.belongs_to(old, now.result) and old.peak == name)
        )
        self._change(marks=(*kept, mark))

    def restore_marks(self, trace: Trace) -> None:
        """Place the lapsed marks again, at the same latencies, on the trace as it is now."""
        now = self._current(trace, self._state_of(self.record))
        placed = marks.placed_again(self.analysis.kind, now)
        self._change(
            marks=(*(mark for mark in self.record.marks if mark not in now.lapsed), *placed)
        )

    def choose_candidate(self, trace: Trace, index: int) -> None:
        """Make `result.candidates[index]` the main peak, with its own interval and amplitude."""
        candidates = self._current(trace).result.candidates
        if not 0 <= index < len(candidates):
            raise VepscopeError("This trace has no such candidate.")
        name = self.analysis.response.main
        self.move_peak(trace, name, marks.as_stored(candidates[index]).latency_ms)

    def confirm(self, trace: Trace, confirmed: bool = True) -> None:
        """Accept the main peak in spite of the flags. One placed by hand needs no more."""
        now = self._current(trace)
        kept = marks.of_others(self.record.confirmed, now.result)
        if confirmed and not now.confirmed:
            if not (now.main and now.main_name):
                raise VepscopeError("This trace has no main peak to confirm.")
            mark = marks.new_mark(self.analysis.kind, now, now.main_name, now.main.latency_ms)
            self._change(confirmed=(*kept, mark))
        elif not confirmed:
            self._change(confirmed=kept)

    def reset_peaks(self, trace: Trace) -> None:
        self._change(marks=marks.of_others(self.record.marks, trace.result))

    def set_comment(self, comment: str) -> None:
        """The figures stay as they are shown, so that no one signs others unseen."""
        comment = _checked_text(comment.strip(), MAX_COMMENT_CHARACTERS)
        if comment != self.record.comment:
            record = self.record.model_copy(update={"comment": comment})
            self._keep(replace(self._state, record=record))

    def reanalyse(self) -> None:
        """Give up the signed figures for today's. If they differ, the signature lapses."""
        if self._state.stored:
            self._change(reanalysed=True)

    def sign(self, name: str) -> None:
        name = _checked_text(" ".join(name.split()), MAX_NAME_CHARACTERS)
        if not name:
            raise VepscopeError("Type your name to sign.")
        time, reference = folder.now(), self.reference
        digest = self._state.digest(self.info, name, time, reference)
        signature = Signature(name=name, time=time, reference=reference, digest=digest)
        record = self.record.model_copy(update={"signature": signature, "reanalysed": False})
        content = replace(self._state, record=record).to_json(reference, signed=True)
        signature = signature.model_copy(update={"seal": signed.seal_of(self._job, content)})
        signed.store(self.session, content)
        self._keep(replace(self._state, record=record.model_copy(update={"signature": signature})))

    def to_json(self) -> dict[str, Any]:
        """results.json: the automatic analysis and, once anyone has reviewed it, `review`."""
        if self.record == ReviewRecord():
            return self._state.automatic_json()
        return self._state.to_json(self.reference, signed=self.signed)

    def _change(self, **fields: Any) -> None:
        record = self.record.model_copy(update=fields)
        if record != self.record:
            self._keep(self._as_signed(record) or self._state_of(record))

    def _keep(self, state: State) -> None:
        write_record(self.session, state.record)
        self._state = state

    def _as_signed(self, record: ReviewRecord) -> State | None:
        signature = record.signature
        state = signed.restore(self._job, self.info, record) if signature else None
        if state and signature and self._options.norms:
            if state.analysis.paradigm.has_norms_inside:
                return None
            reference = self._reference_of(state.automatic)
            return state if reference == signature.reference else None
        return state

    def _reference_of(self, automatic: Analysis) -> Reference:
        return choose_reference(automatic, self.info.protocol, self.info, self._options.norms)

    def _state_of(self, record: ReviewRecord) -> State:
        """From today's analysis."""
        for each in (ReviewRecord(), record):
            if each.choices not in self._analyses:
                self._analyses[each.choices] = analyze(self.session, self._options_of(each))
        return State.of(
            record, self._analyses[ReviewRecord().choices], self._analyses[record.choices]
        )

    def _options_of(self, record: ReviewRecord) -> Options:
        channels: tuple[str, ...] = ()
        if record.channel:  # The first is reported, and the rest may help to cancel noise.
            channels = (record.channel, *(name for name in self.channels if name != record.channel))
        return replace(
            self._options,
            method=record.method,
            channels=channels,
            leave_out_runs=record.leave_out_runs,
        )

    def _current(self, trace: Trace, state: State | None = None) -> Trace:
        key, traces = (trace.result.eye, trace.result.condition), (state or self._state).traces
        return next(now for now in traces if (now.result.eye, now.result.condition) == key)

    @property
    def _has_sweeps(self) -> bool:
        return paradigm_of(self.info.kind).has_sweeps

    @property
    def _views(self) -> views.Sweeps:
        job = signed.with_sweeps_of(self.automatic, self._job) if self._state.stored else self._job
        return self._sweeps.setdefault(job.settings.window_ms, views.Sweeps(job))

    @cached_property
    def _job(self) -> Job:
        return prepare(self.session, self._options)

    @cached_property
    def _reference_now(self) -> Reference:
        return self._reference_of(self.automatic)


def _one_of(name: str | None, names: tuple[str, ...]) -> str | None:
    if name not in (None, *names):
        raise VepscopeError("{name} cannot be chosen for this session.", name=name)
    return name


def _checked_text(text: str, limit: int) -> str:
    if len(text) > limit:
        raise VepscopeError(
            "This text has {n} characters. Shorten it to {limit}.", n=len(text), limit=limit
        )
    return text.encode(errors="replace").decode()  # Half a surrogate pair could not be read back.
