"""A zero-phase band-pass with mains removal, for a stream.

The kernel is symmetric, so it delays nothing. Its gain is that of a 2nd-order Butterworth
band-pass run forward and backward. It works on blocks at fixed sample numbers, so the output
does not depend on how the input was chunked.
"""

import math
from functools import lru_cache

import numpy as np

from acquisition.types import Floats
from realtime.buffer import SampleBuffer
from realtime.parameters.signal import Filter
from realtime.settings import Mains

MAINS_HZ, LOW_PASS_HZ = Filter.mains_hz, Filter.smoothing_hz
_hann = lru_cache(maxsize=2)(np.hanning)


class ZeroPhaseFilter:
    """
    Attributes
    ----------
    reach : how many samples an output sample looks ahead and back.
    hop : how many samples one block gives.
    mains_hz : the lines removed. With `auto`, a line stays removed once it has been seen.
    """

    def __init__(self, sfreq_hz: float, band_hz: tuple[float, float], mains: Mains) -> None:
        self._sfreq_hz = sfreq_hz
        self._band_hz = band_hz
        self._auto = mains == "auto"
        self.mains_hz: tuple[int, ...] = (int(mains),) if mains.isdigit() else ()
        ringing_s = Filter.reach_cycles / (band_hz[0] or math.inf)
        self.reach = math.ceil(sfreq_hz * max(Filter.min_reach_s, ringing_s))
        self._n_fft = 1 << (4 * self.reach - 1).bit_length()
        self.hop = self._n_fft - 2 * self.reach
        self._has_checked_mains = False
        self._gains: dict[tuple[tuple[int, ...], int], Floats] = {}

    def block(self, raw: SampleBuffer, n_channels: int, start: int, *, final: bool) -> Floats:
        """Filter up to `hop` samples of the first `n_channels`, from `start`.

        Future samples are extrapolated. Only a `final` block updates `mains_hz`.
        """
        return self._filtered(raw, n_channels, start, min(start + self.hop, raw.stop), final=final)

    def preview(self, raw: SampleBuffer, n_channels: int, start: int) -> Floats:
        """Filter everything from `start` at once, as a block that is not final."""
        return self._filtered(raw, n_channels, start, raw.stop, final=False)

    def _filtered(
        self, raw: SampleBuffer, n_channels: int, start: int, stop: int, *, final: bool
    ) -> Floats:
        segment = _bridge_gaps(raw.view(start - self.reach, stop + self.reach)[:n_channels])
        if before := max(0, self.reach - start):
            lead = self._extrapolation(segment[:, ::-1], before)[:, ::-1]
            segment = np.hstack([lead, segment])
        if after := max(0, stop + self.reach - raw.stop):
            segment = np.hstack([segment, self._extrapolation(segment[:, before:], after)])

        mains_hz = self.mains_hz
        if self._auto and not mains_hz and (final or not self._has_checked_mains):
            mains_hz = detect_mains(segment[:, before : segment.shape[1] - after], self._sfreq_hz)
        n_fft = self._n_fft
        if final:
            self.mains_hz, self._has_checked_mains = mains_hz, True
        else:
            n_fft = -(-segment.shape[1] // (n_fft // 4)) * (n_fft // 4)
        spectrum = np.fft.rfft(segment, n_fft)
        spectrum *= self._gain(mains_hz, n_fft)
        return np.fft.irfft(spectrum, n_fft)[:, self.reach : self.reach + stop - start]

    def _gain(self, mains_hz: tuple[int, ...], n_fft: int) -> Floats:
        if (mains_hz, n_fft) not in self._gains:
            freqs_hz = np.fft.rfftfreq(4 * self._n_fft, 1 / self._sfreq_hz)
            ideal = power_gain(freqs_hz, self._sfreq_hz, self._band_hz, mains_hz)
            lags = np.arange(-self.reach, self.reach + 1)
            taps = np.fft.irfft(ideal)[lags]
            # Truncation leaks DC, and electrode offsets are large. Restore the gain at 0 Hz.
            bump = np.hanning(len(lags))
            taps -= bump * (taps.sum() - ideal[0]) / bump.sum()
            kernel = np.zeros(n_fft)
            kernel[lags] = taps
            self._gains[mains_hz, n_fft] = np.fft.rfft(kernel).real
        return self._gains[mains_hz, n_fft]

    def _extrapolation(self, signal: Floats, n_samples: int) -> Floats:
        """Samples to follow `signal`: fitted drift and hum continue, and the rest is mirrored."""
        n_fit = round(self._sfreq_hz * Filter.edge_fit_s)
        signal = signal[:, -max(n_samples, n_fit) :]
        n_known = signal.shape[1]
        if n_known < n_fit:
            return np.pad(signal, ((0, 0), (0, n_samples)), mode="symmetric")[:, n_known:]
        fit, basis = _drift_and_hum(self._sfreq_hz, n_fit, n_known, n_samples)
        amounts = signal[:, -n_fit:] @ fit
        rest = signal - amounts @ basis[:, :n_known]
        if n_samples > n_known:
            rest = np.pad(rest, ((0, 0), (n_samples - n_known, 0)), mode="symmetric")
        return rest[:, ::-1][:, :n_samples] + amounts @ basis[:, n_known:]


@lru_cache(maxsize=4)
def _drift_and_hum(
    sfreq_hz: float, n_fit: int, n_known: int, n_future: int
) -> tuple[Floats, Floats]:
    """A matrix that fits a line and mains to the last `n_fit` samples, and their waves."""
    time_s = np.arange(-n_known, n_future) / sfreq_hz
    phases = 2 * np.pi * np.outer(MAINS_HZ, time_s)
    basis = np.vstack([time_s**0, time_s, np.cos(phases), np.sin(phases)])
    return np.linalg.pinv(basis[:, n_known - n_fit : n_known], rcond=1e-6), basis


def power_gain(
    freqs_hz: Floats, sfreq_hz: float, band_hz: tuple[float, float], mains_hz: tuple[int, ...]
) -> Floats:
    """The gain of a digital Butterworth band-pass and notches, each applied both ways."""
    warped = np.tan(np.pi * np.clip(freqs_hz / sfreq_hz, 1e-12, 0.5 - 1e-12))
    low, high = np.tan(np.pi * np.array(band_hz) / sfreq_hz)
    gain = 1 / (1 + ((warped**2 - low * high) / (warped * (high - low))) ** 4)
    for line_hz in np.outer(mains_hz, np.arange(1, Filter.n_harmonics + 1)).ravel():
        if line_hz < sfreq_hz / 2:
            distance = (freqs_hz**2 - line_hz**2) ** 2
            gain *= distance / (distance + (Filter.notch_width_hz * freqs_hz) ** 2)
    return gain


def detect_mains(signal: Floats, sfreq_hz: float) -> tuple[int, ...]:
    """The mains frequencies whose line stands out in any row of (n_channels, n_samples)."""
    n_samples = signal.shape[1]
    if n_samples < sfreq_hz:
        return ()
    # Differencing flattens the EEG's steep spectrum, so that drift cannot leak over the line.
    n_fft = 1 << (n_samples - 1).bit_length()
    freqs_hz = np.fft.rfftfreq(n_fft, 1 / sfreq_hz)
    freqs_hz = freqs_hz[freqs_hz < max(MAINS_HZ) + 10]
    spectrum = np.fft.rfft(np.diff(signal) * _hann(n_samples - 1), n_fft)
    power = np.abs(spectrum[:, : len(freqs_hz)]) ** 2
    found, (near_hz, far_hz) = [], Filter.background_hz
    for line_hz in MAINS_HZ:
        distance_hz = np.abs(freqs_hz - line_hz)
        if line_hz + 2 < sfreq_hz / 2:
            line = power[:, distance_hz <= Filter.line_half_width_hz].max(axis=1)
            around = np.median(power[:, (distance_hz > near_hz) & (distance_hz < far_hz)], axis=1)
            if np.any(line > Filter.line_prominence * around):
                found.append(line_hz)
    return tuple(found)


def _bridge_gaps(segment: Floats) -> Floats:
    """Interpolate missing samples linearly, so that the filter does not spread NaN."""
    missing = ~np.isfinite(segment)
    if not missing.any():
        return segment
    segment = segment.copy()
    for row, gaps in zip(segment, missing, strict=True):
        known = np.flatnonzero(~gaps)
        row[gaps] = np.interp(np.flatnonzero(gaps), known, row[known]) if len(known) else 0.0
    return segment


def low_passed(times_ms: Floats, waves_uv: Floats, cutoff_hz: float = LOW_PASS_HZ) -> Floats:
    """(n_waves, n_times) below `cutoff_hz`, with no phase shift.

    Each end is padded by odd reflection, which keeps its slope.
    """
    n_times = len(times_ms)
    padded = np.pad(waves_uv, ((0, 0), (n_times - 1,) * 2), "reflect", reflect_type="odd")
    line = np.linspace(padded[:, 0], padded[:, -1], padded.shape[1], axis=1)
    freqs_hz = np.fft.rfftfreq(padded.shape[1], (times_ms[1] - times_ms[0]) / 1000)
    gain = 1 / (1 + (freqs_hz / cutoff_hz) ** (2 * Filter.smoothing_order))
    smooth = line + np.fft.irfft(np.fft.rfft(padded - line) * gain, padded.shape[1])
    return smooth[:, n_times - 1 : 2 * n_times - 1]


def minus_baseline(waves_uv: Floats, times_ms: Floats) -> Floats:
    """(..., n_times) less its mean up to time zero, or less its first sample if that is later."""
    n_before = max(1, int(np.searchsorted(times_ms, 0, side="right")))
    return waves_uv - waves_uv[..., :n_before].sum(axis=-1, keepdims=True) / n_before
