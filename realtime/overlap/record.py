"""The whole of a stream, filtered and thinned, and the parts of it that cannot be used."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from acquisition.types import Floats, Mark
from realtime.buffer import SampleBuffer
from realtime.engine import HISTORY_S
from realtime.filters import ZeroPhaseFilter
from realtime.parameters.overlap import Solver
from realtime.settings import Settings
from realtime.sweeps import GAP_MARGIN_S

Flags = NDArray[np.bool_]

_MOVING, _STILL, _MISSING = range(3)
# A step is marked when it was really shown, so a late one is no fault here.
_HARMLESS = ("late frame",)


@dataclass(frozen=True)
class Stretch:
    """
    Attributes
    ----------
    first : the number of the thinned sample in column 0.
    uv : (n_channels, n_samples).
    faults : for each cause, (n_channels, n_samples), set where it spoils the data.
    """

    first: int
    uv: Floats
    faults: dict[str, Flags]

    @property
    def usable(self) -> Flags:
        return ~np.any(list(self.faults.values()), axis=0)


class FilteredStream:
    """Keeps every `step`-th filtered sample: at 125 Hz, 2 MB for each channel and hour."""

    def __init__(self, settings: Settings, step: int) -> None:
        self.step = step
        self.sfreq_hz = settings.sfreq_hz / step
        self._settings = settings
        self._n_eeg = len(settings.channels)
        self._filter = ZeroPhaseFilter(settings.sfreq_hz, settings.band_hz, settings.mains)
        self._raw = SampleBuffer(self._n_eeg)
        self._filtered = SampleBuffer(self._n_eeg)
        self._thinned = SampleBuffer(self._n_eeg, dtype=np.float32)
        self._states = SampleBuffer(self._n_eeg, dtype=np.uint8)  # Of each step's raw samples.
        self._last_sums = np.full((self._n_eeg, 1), np.nan)
        self._bad: list[Mark] = []

    @property
    def n_samples(self) -> int:
        return self._raw.stop

    @property
    def mains_hz(self) -> tuple[int, ...]:
        return self._filter.mains_hz

    def add_bad(self, marks: Iterable[Mark]) -> None:
        self._bad += [mark for mark in marks if mark.kind == "bad" and mark.label not in _HARMLESS]

    def n_bad_before(self, sample: float) -> int:
        return sum(mark.sample < sample for mark in self._bad)

    def push(self, samples: Floats) -> None:
        self._raw.append(samples.T[: self._n_eeg])
        start, stop = self._states.stop * self.step, self._raw.stop // self.step * self.step
        sums = self._raw.view(start, stop).reshape(self._n_eeg, -1, self.step).sum(axis=2)
        sums = np.hstack([self._last_sums, sums])
        self._last_sums = sums[:, -1:]
        states = np.where(sums[:, 1:] == sums[:, :-1], _STILL, _MOVING)
        self._states.append(np.where(np.isfinite(sums[:, 1:]), states, _MISSING))
        while self._raw.stop >= self._filtered.stop + self._filter.hop + self._filter.reach:
            self._filter_block()

    def finish(self) -> None:
        while self._filtered.stop < self._raw.stop:
            self._filter_block()

    def recent_eeg(self) -> Floats:
        known = self._filtered.view(0, self._filtered.stop)
        return np.hstack([known, self._preview()])[:, -self._settings.samples(HISTORY_S) :]

    def stretch(
        self, start: int, stop: int, response_s: float, mix: Floats | None = None
    ) -> Stretch:
        """Thinned samples `start` to `stop`, as far as they are recorded.

        A fault also spoils the `response_s` after it, since the stimuli during it may have gone
        unseen or unrecorded. Each row of `mix` makes a channel from the recorded ones.
        """
        start, stop = max(0, start), min(stop, self._states.stop)
        uv = self._thinned.view(start, stop)
        if stop > self._thinned.stop:
            preview = self._preview()[:, -self._filtered.stop % self.step :: self.step]
            first = self._thinned.stop
            uv = np.hstack([uv, preview[:, max(0, start - first) : stop - first]], dtype=uv.dtype)
        states = self._states.view(start, stop)
        margin, after = round(GAP_MARGIN_S * self.sfreq_hz), round(response_s * self.sfreq_hz)
        n_flat = round(Solver.flat_s * self.sfreq_hz)
        faults = {"gap": states == _MISSING, "flat": ~widen(states != _STILL, 0, n_flat)}
        if mix is not None:
            uv = mix.astype(uv.dtype) @ uv
            faults = {cause: (mix != 0) @ flags for cause, flags in faults.items()}
        faults["amplitude"] = np.abs(uv) > self._settings.reject_uv
        faults = {
            cause: widen(flags, margin, max(margin, after)) for cause, flags in faults.items()
        }
        marked: dict[str, Flags] = {}
        for mark in self._bad:
            first = mark.sample // self.step - start - (margin if mark.label == "gap" else 0)
            last = mark.stop // self.step - start + max(margin, after)
            if last >= 0 and first < uv.shape[1]:
                flags = marked.setdefault(mark.label, np.zeros(uv.shape[1], bool))
                flags[max(0, first) : last + 1] = True
        known = {c: flags | faults.pop(c, np.zeros(uv.shape, bool)) for c, flags in marked.items()}
        return Stretch(start, uv, dict(sorted(known.items())) | faults)

    def _filter_block(self) -> None:
        start = self._filtered.stop
        block = self._filter.block(self._raw, self._n_eeg, start, final=True)
        self._filtered.append(block)
        self._thinned.append(block[:, -start % self.step :: self.step])
        self._filtered.forget_before(self._filtered.stop - self._settings.samples(HISTORY_S))
        self._raw.forget_before(self._filtered.stop - self._filter.reach)

    def _preview(self) -> Floats:
        """The samples whose filtering is not final yet."""
        starts = range(self._filtered.stop, self._raw.stop, self._filter.hop)
        blocks = [self._filter.block(self._raw, self._n_eeg, at, final=False) for at in starts]
        return np.hstack([np.empty((self._n_eeg, 0)), *blocks])


def widen(flags: Flags, before: int, after: int) -> Flags:
    """Binary dilation along the last axis, by `before` columns back and `after` columns on."""
    if not flags.any():
        return flags
    padded = np.pad(flags, [*[(0, 0)] * (flags.ndim - 1), (after + 1, before)])
    counts = np.cumsum(padded, axis=-1, dtype=np.int32)
    return counts[..., before + after + 1 :] > counts[..., : flags.shape[-1]]


Record = FilteredStream  # Its released name.
