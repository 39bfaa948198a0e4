"""Analyse with a research estimator, a preset or pooled inputs, on the engine's own sweeps."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np
from tqdm import tqdm

from acquisition.messages import Message
from acquisition.types import Floats
from realtime.average import Average
from realtime.detection import SIGNIFICANCE
from realtime.estimators import RestNoise
from realtime.measure import measure_sweeps
from realtime.results import Result
from realtime.settings import Group, ResponseKind, Settings
from realtime.sweeps import Sweep
from vepscope.analysis.channels import sampling_rate_hz
from vepscope.analysis.options import Options
from vepscope.analysis.prepare import open_input
from vepscope.analysis.runner import Run
from vepscope.errors import VepscopeError
from vepscope.paradigms.interface.findings import Analysis, titled_warnings
from vepscope.paradigms.interface.job import Job
from vepscope.research import estimators
from vepscope.research.estimators import Components, Estimate
from vepscope.research.pooling import pool, prepare_with_means
from vepscope.research.presets import Preset, contrast_sweeps, measure_preset, preset_named
from vepscope.research.sweep_sets import Sweeps, SweepSet, collect_sweeps

# The engine's other estimators assume the time and the width of a VEP.
_AVERAGES = ("mean", "weighted", "median", "trimmed")
# A method that changes the average by this many times its noise has removed more than noise.
_MORE_THAN_NOISE = 3.0


@dataclass(frozen=True)
class Study:
    """`components` holds each result's, or None where the method has none."""

    analysis: Analysis
    components: tuple[Components | None, ...]


def study(paths: Sequence[Path], options: Options) -> Study:
    preset = None if options.preset is None else preset_named(options.preset)
    _check_options(options, preset)
    ours = preset is not None or estimators.is_estimator(options.method)
    jobs = [_prepare(Path(path), options, preset, ours) for path in paths]
    for job in jobs:
        _check_job(job, needs_sweeps=ours, pooled=len(jobs) > 1)
    job = pool(jobs)
    if ours:
        found = _study_sweeps(job, options, preset)
    else:
        analysis = Run(job).finish()
        found = Study(analysis, (None,) * len(analysis.results))
    name = found.analysis.input
    if len(paths) > 1:  # Figures show only the last name of a path.
        name = f"{' + '.join(map(str, paths))} ({len(paths)} pooled)"
    results = found.analysis.results
    if results and not any(result.n_sweeps for result in results):
        causes = ", ".join(sorted({cause for result in results for cause in result.rejected}))
        raise VepscopeError(
            "No sweep of {name} could be used ({causes}). Check --unit, --channels and --rate; "
            "for large but true signals, raise --reject-uv.",
            name=name,
            causes=causes,
        )
    return replace(found, analysis=replace(found.analysis, input=name))


def _check_options(options: Options, preset: Preset | None) -> None:
    method, is_ours = options.method, estimators.is_estimator(options.method)
    if options.components is not None and not is_ours:
        raise VepscopeError("--components needs a --method that has some, such as sobi or emd.")
    if options.rare and not (preset and preset.difference_waves):
        raise VepscopeError("--rare needs --preset mmn or --preset p300.")
    if preset and options.kind:
        raise VepscopeError("--preset names the peaks itself. Leave out --kind.")
    if preset and method and not is_ours and method not in _AVERAGES:
        raise VepscopeError(
            "--preset {name} cannot use --method {method}. Choose from: {names}.",
            name=preset.name,
            method=method,
            names=", ".join((*_AVERAGES, *estimators.NAMES)),
        )


def _check_job(job: Job, *, needs_sweeps: bool, pooled: bool) -> None:
    kind = job.paradigm.name
    if not job.paradigm.has_sweeps and (needs_sweeps or pooled):
        raise VepscopeError(
            "{path} is a {kind} test, which has no sweeps. Analyse it alone, without --method, "
            "--preset or --pool.",
            path=job.recording.path,
            kind=kind,
        )
    if job.overlap and needs_sweeps:
        raise VepscopeError(
            "The responses of {path} are solved by regression, which gives no sweeps for a "
            "research method or a preset. Leave those out, or --overlap.",
            path=job.recording.path,
        )


def _prepare(path: Path, options: Options, preset: Preset | None, ours: bool) -> Job:
    if preset is None:
        return prepare_with_means(path, replace(options, method="mean") if ours else options)
    sfreq_hz = sampling_rate_hz(open_input(path), options.rate_hz, [])
    if sfreq_hz < preset.least_sfreq_hz:
        raise VepscopeError(
            "--preset {name} needs {least_sfreq_hz:g} samples a second or more, and {path} has "
            "{sfreq_hz:g}. Check --rate, or record faster.",
            name=preset.name,
            least_sfreq_hz=preset.least_sfreq_hz,
            path=path,
            sfreq_hz=sfreq_hz,
        )
    # A fast train is no steady state here, so `prepare` gets a band that holds any rate.
    top_hz = 0.45 * sfreq_hz
    job = prepare_with_means(path, replace(options, method="mean", band_hz=(0.0, top_hz)))
    settings = replace(
        job.settings,
        band_hz=options.band_hz or (preset.band_hz[0], min(preset.band_hz[1], top_hz)),
        window_ms=preset.window_ms,
        reject_uv=preset.reject_uv if options.reject_uv is None else options.reject_uv,
        steady_rate_hz=None,
        stop_rule=None,
    )
    # `prepare` speaks of a VEP: its screen and its length.
    warnings = [
        text for text in job.warnings if not text.startswith(("Events come about", "Uncalibrated"))
    ]
    if not job.timing.calibrated:
        warnings.append(
            Message("Uncalibrated: latencies include any delay of the stimulus. Give --delay-ms.")
        )
    onsets = sorted(m.sample for m in job.marks if m.kind == "stimulus")
    apart_ms = 1000 * np.median(np.diff(onsets)) / sfreq_hz if len(onsets) > 1 else np.inf
    if apart_ms < 0.8 * preset.test_ms[1]:
        warnings.append(
            Message(
                "Events come about {apart_ms:.0f} ms apart, so each sweep also holds its "
                "neighbours' responses, and the peaks may be distorted.",
                apart_ms=apart_ms,
            )
        )
    return replace(job, settings=settings, warnings=tuple(warnings))


def _study_sweeps(job: Job, options: Options, preset: Preset | None) -> Study:
    settings, method = job.settings, options.method or "mean"
    span_ms = preset.test_ms if preset else (0, 300)
    sweeps = collect_sweeps(job, span_ms, all_channels=method in estimators.SEPARATIONS)
    warnings = [*job.warnings, *sweeps.warnings]
    differences = _differences(sweeps, options, preset, warnings) if preset else {}
    if options.components is not None and len(differences or sweeps.sets) > 1:
        warnings.append(
            Message(
                "--components was applied to each result, and each has components of its own. "
                "Check them with `vepscope components`."
            )
        )
    results, components = [], []
    for group, found in (sweeps.sets | differences).items():
        chosen = options.components if group in (differences or sweeps.sets) else None
        estimate = _estimate(method, found, sweeps.row, settings, chosen, options.seed)
        own_uv = found.uv[:, sweeps.row]
        if estimate and estimate.artefact_free_uv is not None:
            own_uv = estimate.artefact_free_uv
        cleaned_uv = _cleaned(estimate, own_uv)
        if preset and len(own_uv):
            waves = preset.difference_waves if group in differences else preset.waves
            blank = _blank(group, found, settings, sweeps.channel, method)
            result = measure_preset(blank, own_uv, cleaned_uv, preset, waves)
        else:
            result = measure_sweeps(
                own_uv,
                cleaned_uv,
                replace(settings, best_channel=False, reported_channel=0, lateral_channels=None),
                group,
                method=method,
                channel=sweeps.channel,
                rejected=found.rejected,
            )
        if settings.best_channel:
            result = _best_of(result, len(settings.channels))
        results.append(_with_notes(result, estimate, own_uv) if estimate else result)
        components.append(estimate.components if estimate else None)
    if not results:
        warnings.append(Message("No stimulus was recorded."))
    warnings += titled_warnings(results)
    analysis = Analysis(
        str(job.recording.path),
        job.simulated,
        cast(ResponseKind, preset.name) if preset else settings.kind,
        settings.band_hz,
        sweeps.mains_hz,
        job.timing,
        tuple(warnings),
        tuple(results),
        channel_choice=job.channel_choice,
    )
    return Study(analysis, tuple(components))


def _differences(
    sweeps: Sweeps, options: Options, preset: Preset, warnings: list[str]
) -> dict[Group, SweepSet]:
    """Per eye, the rare event less the most frequent of the others."""
    differences = {}
    eyes = dict.fromkeys(group.eye for group in sweeps.sets) if preset.difference_waves else {}
    for eye in eyes:
        sets = {group.condition: each for group, each in sweeps.sets.items() if group.eye == eye}
        codes = sorted(sets, key=lambda code: sets[code].n_shown)
        if len(codes) == 1 and preset.name != "mmn" and not options.rare:
            warnings.append(Message("There is one kind of event, so no difference wave is taken."))
            continue
        clear = len(codes) == 2 and sets[codes[0]].n_shown < sets[codes[1]].n_shown
        rare = options.rare or (codes[0] if clear else None)
        if rare not in sets or len(codes) < 2:
            counts = ", ".join(f"{code} ({sets[code].n_shown})" for code in codes[-40:])
            raise VepscopeError(
                "--preset {name} needs a frequent and a rare event. Leave out --event, and name "
                "the rare one with --rare. The events and their counts are: {counts}.",
                name=preset.name,
                counts=counts,
            )
        frequent = next(code for code in reversed(codes) if code != rare)
        differences[Group(eye, f"{rare} - {frequent}")] = SweepSet(
            contrast_sweeps(sets[rare].uv, sets[frequent].uv),
            Counter(sets[rare].rejected),
            sets[rare].n_shown,
        )
    return differences


def _estimate(
    method: str,
    found: SweepSet,
    row: int,
    settings: Settings,
    chosen: tuple[int, ...] | None,
    seed: int,
) -> Estimate | None:
    if not len(found.uv) or method == "mean":
        return None
    if method in _AVERAGES:
        average = Average(replace(settings, method=method, channels=("",)))
        rest = RestNoise(1, len(settings.offsets))
        for sweep_uv in found.uv[:, [row]]:
            average.add(Sweep(sweep_uv, (None,)), rest)
        parts = average.estimator.parts(0, average.plain.parts(0), average.weighted.parts(0))
        return Estimate(parts.mean())
    with tqdm(desc=method, disable=None, leave=False, delay=0.3) as bar:

        def progress(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        return estimators.estimate(
            method,
            found.uv,
            settings.times_ms,
            channel=row,
            components=chosen,
            seed=seed,
            band_hz=settings.band_hz,
            progress=progress,
        )


def _cleaned(estimate: Estimate | None, own_uv: Floats) -> Floats:
    """A method that cleans only the average keeps the plain sweeps' scatter for its intervals."""
    if estimate is None:
        return own_uv
    if estimate.sweeps_uv is not None:
        return estimate.sweeps_uv
    return own_uv - own_uv.mean(axis=0) + estimate.waveform_uv


def _blank(group: Group, found: SweepSet, settings: Settings, channel: int, method: str) -> Result:
    nothing = np.empty(0)
    counts = (len(found.uv), found.rejected.total(), dict(sorted(found.rejected.items())))
    arrays = (settings.times_ms, nothing, nothing, nothing)
    return Result(*(*group, settings.channels[channel], method, *counts, *arrays))


def _best_of(result: Result, n_channels: int) -> Result:
    """Each channel was a chance to find a response in noise."""
    p_value = min(1.0, (result.p_value or 0.0) * n_channels)
    result = replace(result, p_value=p_value)
    if result.response_present and p_value > SIGNIFICANCE:
        result = replace(result, response_present=False, peaks={}, mean_peaks={}, steady_state=None)
        return replace(result, warnings=tuple(w for w in result.warnings if "rejected" in w))
    return result


def _with_notes(result: Result, estimate: Estimate, own_uv: Floats) -> Result:
    notes = list(estimate.notes)
    removed_uv = np.std(result.mean_uv - result.waveform_uv)
    noise_uv = np.sqrt(np.mean(own_uv.var(axis=0)) / len(own_uv))
    if span_ms := estimate.artefact_ms:
        peaks, mean_peaks = (
            {name: peak for name, peak in each.items() if peak.latency_ms > span_ms[1]}
            for each in (result.peaks, result.mean_peaks)
        )
        result = replace(result, peaks=peaks, mean_peaks=mean_peaks)
    if estimate.moves_peaks:
        notes.append(
            Message("A window moves peaks to its centre, so these are the plain average's.")
        )
        result = replace(result, peaks=result.mean_peaks)
    elif result.peaks and removed_uv > _MORE_THAN_NOISE * noise_uv:
        notes.append(
            Message(
                "{method} removed a wave that repeats in the sweeps. If that is response, the "
                "latencies may have moved. If it is artefact, the test for a response and the "
                "amplitudes still include it, as they come from the plain average.",
                method=result.method,
            )
        )
    return replace(result, warnings=(*result.warnings, *notes))
