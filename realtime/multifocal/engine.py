"""The engine of a multifocal test, live and afterwards."""

from array import array
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from acquisition.types import Floats, Mark
from realtime.errors import AnalysisError
from realtime.multifocal import regional, steady, transient
from realtime.multifocal.estimate import Estimate
from realtime.multifocal.harmonics import TurnFits, fit_turns
from realtime.multifocal.kernels import Kernels, fit_kernels
from realtime.multifocal.norms import FieldNorms
from realtime.multifocal.reading import read_field
from realtime.multifocal.results import (
    N_RECORDED,
    EyeField,
    Field,
    Mode,
    Place,
    PooledEye,
    SectorResult,
)
from realtime.multifocal.sectors import measure_sectors
from realtime.multifocal.stopping import with_time_needed
from realtime.overlap.periodic import PeriodicEngine
from realtime.overlap.record import Flags, Stretch
from realtime.parameters.multifocal import Pooled, Recording, Ridge
from realtime.results import Result
from realtime.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Design:
    """What was shown. A stimulus mark's label is `BLOCK:STEP`, with steps counted from 1.

    Attributes
    ----------
    places : the sectors that were stimulated.
    blocks : for each block, the eye, and (n_steps, n_places) set where a sector changed.
    adapting_s : the start of each train that is not used.
    turn_steps : the reversals of a sector's turn, if sectors come one at a time.
    scan_out_ms : how much later than the screen's middle each place is drawn, if that is known.
    stop_snr : the median SNR at which an eye has been recorded long enough.
    fixed_windows : keep the windows from following a late eye, to verify signatures made so.
    """

    mode: Mode
    rate_hz: float
    places: tuple[Place, ...]
    blocks: Mapping[int, tuple[str, Flags]]
    adapting_s: float = 0.5
    turn_steps: int = 0
    norms: FieldNorms | None = None
    scan_out_ms: tuple[float, ...] = ()
    stop_snr: float | None = None
    fixed_windows: bool = False


@dataclass(kw_only=True)
class _Eye:
    steps: "array[int]" = field(default_factory=lambda: array("i"))  # Sample, block, step, …
    key: object = None
    kernels: Kernels | None = None
    live: Flags | None = None
    estimate: Estimate | None = None  # Of sectors that came one at a time.
    pooled: tuple[object, PooledEye] | None = None  # With the key and channels that gave it.
    recorded_s: float = 0.0
    rejected_s: dict[str, float] = field(default_factory=dict)
    lost_s: dict[int, float] = field(default_factory=dict)


class FieldEngine(PeriodicEngine):
    """Its results are in `field`.

    Once a second the eye being recorded is solved again, starting from its last solution. After
    `finish` each starts from nothing, so the final map does not depend on when anyone looked.
    """

    def __init__(self, settings: Settings, design: Design) -> None:
        min_sfreq_hz = max(Recording.min_sfreq_hz, Recording.oversampling * settings.band_hz[1])
        super().__init__(settings, min_sfreq_hz)
        self._design = design
        names = settings.channels[:N_RECORDED]
        self._n_recorded = len(names)
        pairs = list(combinations(range(len(names)), 2))
        recorded = np.eye(len(names), len(settings.channels))
        self._mix = np.vstack([recorded, *(recorded[a] - recorded[b] for a, b in pairs)])
        self._channels = (*names, *(f"{names[a]}−{names[b]}" for a, b in pairs))
        per_ms = self._record.sfreq_hz / 1000
        span_ms = Ridge.fixed_span_ms if design.fixed_windows else Ridge.span_ms
        first, last = (round((ms + settings.delay_ms) * per_ms) for ms in span_ms)
        self._lags = range(first, last + 1)
        self._measurer = transient.Measurer(
            lags_ms=np.array(self._lags) / per_ms - settings.delay_ms,
            mix=self._mix[:, : len(names)],
            band_hz=settings.band_hz,
            scan_out_ms=np.array(design.scan_out_ms),
            follows_latency=not design.fixed_windows,
        )
        self._eyes = {eye: _Eye() for eye, _ in design.blocks.values()}
        self._field: Field | None = None

    def add_marks(self, marks: Iterable[Mark]) -> None:
        marks = list(marks)
        self._record.add_bad(marks)
        for mark in marks:
            if mark.kind != "stimulus":
                continue
            block, _, step = (int(n) if n.isdigit() else 0 for n in mark.label.partition(":"))
            if block in self._design.blocks:
                eye, events = self._design.blocks[block]
                if not 0 < step <= len(events):
                    raise AnalysisError(
                        "The mark {label!r} is no step of this protocol. Give the protocol that "
                        "was shown.",
                        label=mark.label,
                    )
                self._eyes[eye].steps.extend((mark.sample, block, step))

    def finish(self) -> None:
        super().finish()
        self._eyes = {name: _Eye(steps=eye.steps) for name, eye in self._eyes.items()}
        self._field = None

    def results(self) -> list[Result]:
        return []

    def field(self) -> Field:
        if self.has_new_sweep():
            self._solved_at = self.n_samples
            changed = [self._update(eye) for eye in self._eyes.values()]
            if any(changed) or self._field is None:
                self._field = self._assemble()
        assert self._field is not None
        return self._field

    def _update(self, eye: _Eye) -> bool:
        if not eye.steps:
            return False
        final = eye.steps[-3] + self.settings.samples(Recording.break_s + Recording.final_s)
        end = min(self.n_samples, final)
        key = (len(eye.steps), end, self._record.n_bad_before(end))
        if key == eye.key:
            return False
        eye.key = key
        steps = np.array(eye.steps, int).reshape(-1, 3)
        steps = steps[np.argsort(steps[:, 0], kind="stable")]
        steps = steps[steps[:, 0] < self.n_samples]
        if len(steps) > 1:
            self._solve(eye, *steps.T)
        return True

    def _solve(self, eye: _Eye, samples: Floats, blocks: Floats, steps: Floats) -> None:
        design, record, sfreq_hz = self._design, self._record, self._record.sfreq_hz
        events = np.zeros((len(steps), len(design.places)), bool)
        for block in np.unique(blocks):
            events[blocks == block] = design.blocks[block][1][steps[blocks == block] - 1]
        onsets = samples / record.step
        span = (
            int(onsets[0]) + self._lags[0],
            int(onsets[-1] + Recording.break_s * sfreq_hz) + self._lags[-1],
        )
        stretch = record.stretch(*span, self._lags[-1] / sfreq_hz, self._mix)
        onsets = onsets - stretch.first
        shown = self._shown(onsets, blocks, stretch.uv.shape[1])
        usable = stretch.usable & (shown > 0)
        if design.mode == "sequential":
            seen = onsets + self.settings.delay_ms / 1000 * sfreq_hz
            cycle = sfreq_hz / design.rate_hz
            found = steady.estimate_steady(
                stretch.uv,
                stretch.usable,
                seen,
                events,
                turn_steps=design.turn_steps,
                cycle=cycle,
                sfreq_hz=sfreq_hz,
                rounding=1 / record.step,
            )
            eye.estimate = found[0] if found else None
            if found:
                stretch.faults["late frame"] = np.broadcast_to(found[1], usable.shape)
        elif (live := usable.sum(axis=1) >= Recording.min_usable_s * sfreq_hz).any():
            usable &= live[:, None]
            eye.kernels = fit_kernels(
                stretch.uv, usable, onsets, events, self._lags, sfreq_hz, earlier=eye.kernels
            )
            eye.live = live
        else:
            eye.kernels = None
        self._account(eye, stretch, shown)

    def _shown(self, onsets: Floats, blocks: Floats, n_samples: int) -> Floats:
        """For each sample its block, or 0 outside a train and while the eye adapts to one."""
        sfreq_hz = self._record.sfreq_hz
        breaks = np.flatnonzero(np.diff(onsets) > Recording.break_s * sfreq_hz)
        delay = self.settings.delay_ms / 1000 * sfreq_hz
        shown = np.zeros(n_samples, int)
        for first, last in zip([0, *breaks + 1], [*breaks, -1], strict=True):
            start = onsets[first] + delay + self._design.adapting_s * sfreq_hz
            stop = onsets[last] + delay + sfreq_hz / self._design.rate_hz
            shown[max(0, round(start)) : max(0, round(stop))] = blocks[first]
        return shown

    def _account(self, eye: _Eye, stretch: Stretch, shown: Floats) -> None:
        """Count the seconds used and rejected, in the channel that lost the least."""
        sfreq_hz = self._record.sfreq_hz
        left = shown > 0
        best = int(np.argmax(stretch.usable[:, left].sum(axis=1)))
        eye.rejected_s, eye.lost_s = {}, {}
        for cause, flags in stretch.faults.items():
            lost = left & flags[best]
            left &= ~lost
            if lost.sum() < Recording.min_reported_s * sfreq_hz:
                continue
            eye.rejected_s[cause] = float(lost.sum() / sfreq_hz)
            if cause != "repeated":
                for block, count in zip(*np.unique(shown[lost], return_counts=True), strict=True):
                    eye.lost_s[int(block)] = eye.lost_s.get(block, 0.0) + float(count / sfreq_hz)
        eye.recorded_s = float(left.sum() / sfreq_hz)

    def _poor_channels(self, estimate: Estimate) -> tuple[str, ...]:
        noise_uv = estimate.noise_uv[: self._n_recorded].min(axis=1)
        poor = noise_uv > Recording.poor_noise_ratio * noise_uv.min()
        return tuple(self._channels[index] for index in np.flatnonzero(poor))

    def _assemble(self) -> Field:
        design = self._design
        estimates = {name: eye.estimate for name, eye in self._eyes.items() if eye.estimate}
        estimates |= self._measurer.estimates(
            {
                n: (e.kernels, e.live)
                for n, e in self._eyes.items()
                if e.kernels and e.live is not None
            }
        )
        numbers = [place.number for place in design.places]
        sectors, pairs = measure_sectors(estimates, numbers, self._channels, self.settings)
        eyes = tuple(
            self._eye_field(name, estimates.get(name), sectors.get(name, ()))
            for name, eye in self._eyes.items()
            if eye.steps
        )
        if design.stop_snr:
            eyes = with_time_needed(eyes, design.stop_snr)
        convention = (steady if design.mode == "sequential" else transient).SNR_CONVENTION
        found = Field(design.mode, design.rate_hz, convention, self._channels, design.places)
        lost_s = {block: s for eye in self._eyes.values() for block, s in eye.lost_s.items()}
        found = replace(found, eyes=eyes, between_eyes=pairs, lost_s=lost_s)
        if design.mode != "sequential":
            return read_field(found, design.norms)
        channels, fits = self._fit_turns(estimates)
        pooled = []
        for name in fits:
            eye = self._eyes[name]
            if eye.pooled is None or eye.pooled[0] != (eye.key, channels):
                its = regional.pool_eye(name, channels[0], fits[name], design.places, sectors[name])
                eye.pooled = (eye.key, channels), its
            pooled.append(eye.pooled[1])
        differences = {}
        # Two eyes of which neither responds are not alike: nothing is known of them.
        if fits.keys() >= {"right", "left"} and any(eye.responds for eye in pooled):
            differences = regional.size_differences(fits, design.places)
        found = replace(found, pooled=regional.with_absences(pooled))
        return read_field(found, design.norms, differences)

    def _fit_turns(
        self, estimates: Mapping[str, Estimate]
    ) -> tuple[list[str], dict[str, TurnFits]]:
        """In the channels that served both eyes, with their names."""
        turns = {name: each.turns for name, each in estimates.items() if each.turns}
        counts = [each.kept[: self._n_recorded].sum(axis=1) for each in turns.values()]
        shares = np.min([np.ones(self._n_recorded), *(n / n.max() for n in counts if n.any())], 0)
        channels = np.flatnonzero(shares >= Pooled.min_kept_share * shares.max())
        scan_out_ms = np.array(self._design.scan_out_ms)
        fits = {n: fit_turns(its, channels, self.settings, scan_out_ms) for n, its in turns.items()}
        return [self._channels[index] for index in channels], {
            name: its for name, its in fits.items() if its
        }

    def _eye_field(
        self, name: str, estimate: Estimate | None, sectors: tuple[SectorResult, ...]
    ) -> EyeField:
        eye = self._eyes[name]
        found = EyeField(name, eye.recorded_s, eye.rejected_s, np.empty(0), sectors)
        if estimate is None:
            return found
        template, fit = estimate.template, estimate.fit
        return replace(
            found,
            times_ms=estimate.times_ms,
            poor_channels=self._poor_channels(estimate),
            template=template.wave if template else None,
            latency_ms=template.latency_ms if template else None,
            rival_ms=template.rival_ms if template else None,
            fit_covariance_uv2=fit.covariance_uv2 if fit else None,
            power_se_uv2=fit.power_se_uv2 if fit else None,
        )
