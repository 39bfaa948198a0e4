"""Run several methods on the same sweeps, and score them against a truth or held-out sweeps."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from acquisition.messages import Message
from acquisition.types import Floats
from realtime import estimators
from realtime.estimators import ESTIMATORS
from realtime.settings import Group
from vepscope.analysis.options import Options
from vepscope.errors import VepscopeError
from vepscope.paradigms.interface.findings import title_of
from vepscope.research.bench.record import Sweeps, SweepSource, prepare_averaged, with_first
from vepscope.research.bench.scores import Scorer, Scores
from vepscope.research.bench.simulator import Simulation, Simulator

MAX_SIGNALS = 1000
# With fewer pairs, Wilcoxon's test cannot reach p < 0.05.
MIN_PAIRS = 6
_MIN_SWEEPS = 4
_SHOWN_SWEEPS = 400
_BRIEF_MS = 30
_SETS = {
    "averages": ("mean", "median", "trimmed", "modified-trimmed"),
    "filters": estimators.FILTERS,
    "bank": estimators.FILTER_BANK,
    "windows": estimators.WINDOWS,
    "wavelets": estimators.WAVELETS[1:],
    "separations": estimators.SEPARATIONS,
}
_HELD_OUT = Message(
    "A recording has no truth. Each part is scored against the plain average of all the other "
    "parts, whose own noise adds to every error and lowers every SNR and correlation."
)

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Plan:
    """`n_trials` signals are simulated, or a recording's sweeps are cut into that many parts."""

    methods: tuple[str, ...] = ("mean", "median", "weighted", "wiener", "wiener-dd", "auto")
    n_trials: int = 10
    window_ms: tuple[float, float] = (0.0, 300.0)
    seed: int = 0

    def __post_init__(self) -> None:
        for method in self.methods:
            if method not in ESTIMATORS and not estimators.is_estimator(method):
                raise VepscopeError(
                    "There is no method {method!r}. Choose --methods from: {names}.",
                    method=method,
                    names=", ".join([*ESTIMATORS, *estimators.NAMES, *_SETS, "filters+windows"]),
                )
        if not self.methods:
            raise VepscopeError("Give --methods one name or more, with commas between.")
        if not 2 <= self.n_trials <= MAX_SIGNALS:
            raise VepscopeError(
                "--trials must lie between 2 and {max_signals}.", max_signals=MAX_SIGNALS
            )


@dataclass(frozen=True, kw_only=True)
class Condition:
    """`scores` has one entry per trial. The waveforms and sweeps are the first trial's."""

    name: str
    n_sweeps: float
    true_latency_ms: float | None
    scores: dict[str, list[Scores]]
    times_ms: Floats
    reference_uv: Floats
    waveforms_uv: dict[str, Floats]
    sweeps_uv: Floats

    @property
    def is_brief(self) -> bool:
        """As the brainstem's response, which is shown on finer scales."""
        return bool(np.ptp(self.times_ms) < _BRIEF_MS)


@dataclass(frozen=True)
class Comparison:
    """`input` is None for simulated signals, whose reference is the truth."""

    input: str | None
    plan: Plan
    conditions: tuple[Condition, ...]
    warnings: tuple[str, ...]


def expand_methods(names: Sequence[str]) -> tuple[str, ...]:
    """Each set's members. `A+B` crosses every member of A with every member of B."""
    crossed = (product(*(_SETS.get(part, (part,)) for part in name.split("+"))) for name in names)
    return tuple(dict.fromkeys("+".join(parts) for each in crossed for parts in each))


def compare_simulated(
    simulations: Mapping[str, Simulation],
    plan: Plan,
    options: Options | None = None,
    progress: Progress | None = None,
) -> Comparison:
    simulators = {name: Simulator(one, options or Options()) for name, one in simulations.items()}
    # Progress is counted in seconds of signal, since lengths may differ a hundredfold.
    total = sum(round(one.seconds) for one in simulations.values()) * plan.n_trials
    bench = _Bench(plan, total * len(plan.methods), progress)
    for number, (name, simulator) in enumerate(simulators.items()):
        simulation, settings = simulator.simulation, simulator.settings
        scorer = Scorer(
            settings, _checked(plan.window_ms, settings.times_ms), 1000 / simulation.rate_hz
        )
        truth_uv = simulator.truth_uv(settings.times_ms)
        bench.warnings += simulator.warnings
        noise_uv = simulator.recorded_uv
        if noise_uv is not None and len(noise_uv) < 2 * plan.n_trials * simulator.n_samples:
            bench.warnings.append(
                Message(
                    "The signals share stretches of the recorded noise, so p-values are too small."
                )
            )
        n_absent = 0
        for trial in range(plan.n_trials):
            record = simulator.signal((plan.seed, number, trial))
            ((result, sweeps),) = record.cut()
            usable = sweeps[sweeps.kept[:, 0]][: settings.max_sweeps]
            if len(usable) < _MIN_SWEEPS:
                raise VepscopeError(
                    "Only {count} of a signal's {count2} sweeps were kept, and {min_sweeps} are "
                    "needed. Raise --reject-uv (inf keeps all) or --seconds.",
                    count=len(usable),
                    count2=len(sweeps),
                    min_sweeps=_MIN_SWEEPS,
                )
            n_absent += not result.response_present
            bench.score(record, scorer, [usable], [truth_uv], round(simulation.seconds))
        if n_absent:
            bench.warnings.append(
                Message(
                    "{name}: the engine's test finds no response in {n_absent} of {n_trials} "
                    "signals, so their latencies mean little.",
                    name=name,
                    n_absent=n_absent,
                    n_trials=plan.n_trials,
                )
            )
        bench.close(name, scorer, scorer.latency_ms(truth_uv))
    return bench.comparison(None)


def compare_recording(
    path: Path, plan: Plan, options: Options | None = None, progress: Progress | None = None
) -> Comparison:
    options = options or Options()
    job = prepare_averaged(path, options)
    cut = SweepSource.of(job).cut()
    if job.settings.best_channel and cut:  # Every method gets the channel that `analyze` picks.
        job = with_first(job, job.settings.channels.index(cut[0][0].channel))
        job = replace(job, settings=replace(job.settings, best_channel=False))
        cut = SweepSource.of(job).cut()
    settings, n_parts = job.settings, plan.n_trials
    scorer = Scorer(settings, _checked(plan.window_ms, settings.times_ms))
    bench = _Bench(plan, len(cut) * len(plan.methods), progress)
    bench.warnings += [_HELD_OUT, *job.warnings]
    for result, sweeps in cut:
        if job.reported and Group(result.eye, result.condition) not in job.reported:
            continue
        name = f"{title_of(result)}, {result.channel}"
        usable = sweeps[sweeps.kept[:, 0]][: settings.max_sweeps]
        if len(usable) < _MIN_SWEEPS * n_parts:
            bench.warnings.append(
                Message(
                    "{name} is left out: {count} good sweeps are too few.",
                    name=name,
                    count=len(usable),
                )
            )
            continue
        if not result.response_present:
            bench.warnings.append(
                Message(
                    "{name}: `analyze` finds no response, so the latencies are those of noise, "
                    "and the method that shrinks most will win.",
                    name=name,
                )
            )
        rows = np.array_split(np.arange(len(usable)), n_parts)
        others_uv = [np.delete(usable.uv[:, 0], part, axis=0).mean(axis=0) for part in rows]
        bench.score(SweepSource.of(job), scorer, [usable[part] for part in rows], others_uv, 1)
        bench.close(name, scorer, None)
    if not bench.conditions:
        raise VepscopeError(
            "{path} has no condition with {min_sweeps} good sweeps, {min_sweeps2} for each of "
            "{n_parts} parts. Lower --trials, or check --unit, --channels and --reject-uv.",
            path=path,
            min_sweeps=_MIN_SWEEPS * n_parts,
            min_sweeps2=_MIN_SWEEPS,
            n_parts=n_parts,
        )
    return bench.comparison(str(path))


class _Bench:
    """Gathers the scores of one condition after another."""

    def __init__(self, plan: Plan, n_steps: int, progress: Progress | None) -> None:
        self.conditions: list[Condition] = []
        self.warnings: list[str] = []
        self._plan = plan
        self._progress = progress or (lambda done, total: None)
        self._n_steps, self._done = n_steps, 0
        self._scores: dict[str, list[Scores]] = defaultdict(list)
        self._waves_uv: dict[str, Floats] = {}
        self._trials: list[int] = []
        self._first: tuple[Floats, Floats] | None = None

    def score(
        self,
        record: SweepSource,
        scorer: Scorer,
        parts: list[Sweeps],
        references_uv: list[Floats],
        n_steps: int,
    ) -> None:
        self._trials += map(len, parts)
        self._first = self._first or (references_uv[0], parts[0].uv[:_SHOWN_SWEEPS, 0].copy())
        halves = [part[start::2] for part in parts for start in (0, 1)]
        for method in self._plan.methods:
            waves_uv = self._estimates(method, record, parts)
            halves_uv = self._estimates(method, record, halves).reshape(len(parts), 2, -1)
            sweeps_uv = (part.uv[:, 0] for part in parts)
            self._scores[method] += map(
                scorer.scores, waves_uv, halves_uv, sweeps_uv, references_uv
            )
            self._waves_uv.setdefault(method, waves_uv[0])
            self._done += n_steps
            self._progress(self._done, self._n_steps)

    def close(self, name: str, scorer: Scorer, true_latency_ms: float | None) -> None:
        assert self._first is not None
        reference_uv, sweeps_uv = self._first
        condition = Condition(
            name=name,
            n_sweeps=float(np.mean(self._trials)),
            true_latency_ms=true_latency_ms,
            scores=dict(self._scores),
            times_ms=scorer.settings.times_ms,
            reference_uv=reference_uv,
            waveforms_uv=self._waves_uv,
            sweeps_uv=sweeps_uv,
        )
        self.conditions.append(condition)
        self._scores, self._waves_uv, self._trials, self._first = defaultdict(list), {}, [], None

    def comparison(self, source: str | None) -> Comparison:
        if self._plan.n_trials < MIN_PAIRS:
            self.warnings.append(
                Message(
                    "With fewer than {min_pairs} trials, no p can fall under 0.05.",
                    min_pairs=MIN_PAIRS,
                )
            )
        warnings = tuple(dict.fromkeys(self.warnings))
        return Comparison(source, self._plan, tuple(self.conditions), warnings)

    def _estimates(self, method: str, record: SweepSource, parts: list[Sweeps]) -> Floats:
        """(n_parts, n_times). The engine's methods get the continuous record, as in `analyze`."""
        if method == "mean":
            return np.array([part.uv[:, 0].mean(axis=0) for part in parts])
        if method in ESTIMATORS:
            triggers = {str(number): part.triggers for number, part in enumerate(parts)}
            results = {one.condition: one for one in record.regrouped(triggers).results(method)}
            return np.array([results[name].waveform_uv for name in triggers])
        waves_uv, settings = [], record.settings
        for part in parts:
            together = method in estimators.SEPARATIONS
            sweeps_uv = part.uv[part.kept.all(axis=1)] if together else part.uv[:, 0]
            if not len(sweeps_uv):
                raise VepscopeError(
                    "{method} needs sweeps that are good in every channel, and a trial has none. "
                    "Leave the bad channel out of --channels, or raise --reject-uv.",
                    method=method,
                )
            if len(sweeps_uv) < 0.9 * len(part):
                self.warnings.append(
                    Message(
                        "{method} had fewer sweeps than the others, as it needs them good in "
                        "every channel. Leave the worst channel out of --channels.",
                        method=method,
                    )
                )
            found = estimators.estimate(
                method, sweeps_uv, settings.times_ms, band_hz=settings.band_hz, seed=self._plan.seed
            )
            self.warnings += found.notes
            waves_uv.append(found.waveform_uv)
        return np.array(waves_uv)


def _checked(window_ms: tuple[float, float], times_ms: Floats) -> tuple[float, float]:
    inside = (times_ms >= window_ms[0]) & (times_ms <= window_ms[1])
    if inside.sum() < 5:
        raise VepscopeError(
            "--window-ms holds too little of the sweeps, which run from {times_ms:.0f} to "
            "{times_ms2:.0f} ms. Give FROM TO within that.",
            times_ms=times_ms[0],
            times_ms2=times_ms[-1],
        )
    return window_ms
