"""Detection on recordings: the sweeps of each class, and the result as text and JSON."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.messages import Message
from acquisition.types import Floats
from realtime.estimators.extra import need
from vepscope.analysis.options import Options
from vepscope.analysis.prepare import prepare
from vepscope.errors import VepscopeError
from vepscope.paradigms.interface.job import Job
from vepscope.research.bench.classifiers import features_of
from vepscope.research.bench.detect import Design, Performance, Pool, cross_validate
from vepscope.research.bench.record import SweepSource, prepare_averaged
from vepscope.research.bench.tables import aligned
from vepscope.version import __version__

# The filter carries a sweep's samples this much further.
_MARGIN_S = 0.5
_FEW_AVERAGES = 30


@dataclass(frozen=True, kw_only=True)
class Detection:
    """`absent` is the event without a response, or None for sweeps cut at random times."""

    inputs: tuple[str, ...]
    channels: tuple[str, ...]
    absent: str | None
    n_present: int
    n_absent: int
    design: Design
    warnings: tuple[str, ...]
    results: tuple[Performance, ...]

    def to_json(self) -> dict[str, Any]:
        return {"format_version": 1, "software_version": __version__, **asdict(self)}

    def describe(self) -> str:
        columns = {
            "classifier": "{classifier}",
            "sweeps": "{n_sweeps}",
            "accuracy": "{accuracy:.0%}",
            "sensitivity": "{sensitivity:.0%}",
            "specificity": "{specificity:.0%}",
            "AUC ± SD": "{auc:.2f} ± {auc_sd:.2f}",
        }
        if self.design.genetic:
            columns["features"] = "{n_features:.0f}"
        if self.design.n_shuffles:
            columns |= {"shuffled AUC": "{shuffled_auc:.2f}", "p": "{p_value:.3f}"}
        rows = [list(columns)]
        rows += ([cell.format(**asdict(row)) for cell in columns.values()] for row in self.results)
        return "\n".join([self.title(), aligned(rows), *(f"Note: {w}" for w in self.warnings)])

    def title(self) -> str:
        against = "at random times" if self.absent is None else f"of event {self.absent}"
        return (
            f"{self.n_present} sweeps against {self.n_absent} {against}; "
            f"{', '.join(self.channels)}; {self.design.features} features; "
            f"{self.design.n_folds} folds"
        )


def detect(
    paths: Sequence[Path],
    design: Design,
    options: Options | None = None,
    absent: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Detection:
    """Pool the inputs. `options.event` has the response, by default every event but `absent`."""
    need("sklearn")
    options = options or Options()
    if len({path.resolve() for path in paths}) < len(paths):
        raise VepscopeError(
            "An input is given twice, so its sweeps would be trained and tested on."
        )
    rng = np.random.default_rng(design.seed)
    features: list[Floats] = []
    labels, times_s, warnings, channels, start_s = [], [], [], None, 0.0
    reach_s = (max(design.window_ms[1], 400) + 100) / 1000 + _MARGIN_S
    for path in paths:
        job = prepare_averaged(path, replace(options, method="mean"))
        # A delay that is the same throughout does not matter here, nor does the best channel.
        warnings += [
            w for w in job.warnings if not w.startswith(("Uncalibrated", "The channel with"))
        ]
        channels = channels or job.settings.channels
        if job.settings.channels != channels:
            raise VepscopeError(
                "{path} has other channels than {paths}. Name shared ones with --channels.",
                path=path,
                paths=paths[0],
            )
        record = _two_classes(job, options, absent, design, rng)
        times_ms = record.settings.times_ms
        for result, sweeps in record.cut():
            good = sweeps[np.flatnonzero(sweeps.kept.all(axis=1))]
            if len(good) < len(sweeps) / 2:
                warnings.append(
                    Message(
                        "In {file}, more than half of the sweeps were rejected in some channel. "
                        "Name the good ones with --channels.",
                        file=path.name,
                    )
                )
            if len(good):
                features.append(features_of(good.uv, times_ms, design.window_ms, design.features))
                labels += [result.condition == "present"] * len(good)
                times_s += list(start_s + good.triggers / job.settings.sfreq_hz)
        start_s += job.recording.n_samples / job.settings.sfreq_hz + reach_s
    if not features or not channels:
        raise VepscopeError("Every sweep was rejected. Check --unit, --channels and --reject-uv.")
    order = np.argsort(times_s, kind="stable")
    pool = Pool(
        np.vstack(features)[order], np.array(labels)[order], np.array(times_s)[order], reach_s
    )
    if len(np.unique(pool.features, axis=0)) < 0.9 * len(order):
        raise VepscopeError(
            "Many sweeps occur twice, so they would be both trained and tested on. Leave out any "
            "copy of a recording, and give --event and --absent events that fall at other times."
        )
    results, notes = cross_validate(pool, design, progress)
    if few := [row for row in results if row.n_independent < _FEW_AVERAGES]:
        notes.append(
            Message(
                "From {n_sweeps} sweeps up, the scores rest on {n_independent} or fewer "
                "independent averages and are rough. --shuffles tells whether they beat chance.",
                n_sweeps=few[0].n_sweeps,
                n_independent=few[0].n_independent,
            )
        )
    return Detection(
        inputs=tuple(map(str, paths)),
        channels=channels,
        absent=absent,
        n_present=int(pool.present.sum()),
        n_absent=int(np.sum(~pool.present)),
        design=design,
        warnings=tuple(dict.fromkeys([*warnings, *notes])),
        results=tuple(results),
    )


def _two_classes(
    job: Job, options: Options, absent: str | None, design: Design, rng: np.random.Generator
) -> SweepSource:
    codes = {"present": _codes(job), "absent": set()}
    if absent is not None:
        codes["absent"] = _codes(prepare(job.recording.path, replace(options, event=absent)))
        codes["present"] -= codes["absent"]
        if not codes["present"]:
            raise VepscopeError(
                "--absent {absent} leaves no event with a response. Check --event.", absent=absent
            )
    stimuli = [mark for mark in job.marks if mark.kind == "stimulus"]
    triggers = {name: sorted(m.sample for m in stimuli if m.label in codes[name]) for name in codes}
    if absent is None and len(onsets := np.array(triggers["present"])) > 1:
        if job.settings.photodiode:
            raise VepscopeError("Sweeps at random times have no light. Add --photodiode off.")
        # Anywhere between two stimuli, so that both classes have the same noise.
        shifts = rng.integers(max(1, int(np.median(np.diff(onsets)))), size=len(onsets))
        triggers["absent"] = sorted(set((onsets + shifts).tolist()) - set(triggers["present"]))
    record = SweepSource.of(job).regrouped(triggers)
    window_ms = (-100.0, max(design.window_ms[1], 400.0))
    settings = replace(
        record.settings, window_ms=window_ms, steady_rate_hz=None, best_channel=False
    )
    return replace(record, settings=settings)


def _codes(job: Job) -> set[str]:
    """The event codes that were asked for. A job for overlapping responses keeps the others too."""
    return {
        code for code, group in job.settings.groups.items() if group in (job.reported or [group])
    }
