"""Score one window of EEG against each target's rate.

Filtering is done on the window's cosine transform, where a sub-band is a choice of coefficients.
So a decision needs no sample from outside its window, live or not.
"""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from acquisition.types import Floats
from realtime.filters import power_gain
from realtime.settings import Mains
from vepscope.errors import VepscopeError

METHODS = ("fbcca", "cca", "energy")
MIN_WINDOW_S, MAX_WINDOW_S = 0.25, 30.0
# The share of windows of smooth-spectrum noise in which some target would be named.
FALSE_RATE = 0.01
# Alpha gives evidence for the targets near it too, so a named one must lead by this much.
_LEAD = 1.0

_LOW_HZ, _HIGH_HZ = 4.0, 90.0
_CCA_BAND_HZ = (5.0, 45.0)
_SUB_BAND_HZ = 40.0
_SMOOTHING_HZ = 3.0
_NEAR_MAINS_HZ = 1.5
_ENERGY_REACH_HZ = 0.25


class Classifier:
    """
    Attributes
    ----------
    threshold : the evidence that a target needs to be named.
    mains_hz : the lines left out. With `auto` both are, unless a target flickers there.
    """

    def __init__(
        self,
        method: str,
        rates_hz: Sequence[float],
        sfreq_hz: float,
        window_s: float,
        mains: Mains = "auto",
    ) -> None:
        _check(method, rates_hz, sfreq_hz, window_s)
        self.method, self.sfreq_hz, self.window_s = method, sfreq_hz, window_s
        self.n_samples = round(window_s * sfreq_hz)
        self.threshold = NormalDist().inv_cdf(1 - FALSE_RATE / len(rates_hz))
        self.mains_hz = _lines_hz(mains, rates_hz, sfreq_hz)
        self._rates_hz = rates_hz
        self._times_s = np.arange(self.n_samples) / sfreq_hz
        freqs_hz = np.arange(self.n_samples) * sfreq_hz / (2 * self.n_samples)
        top_hz = min(_HIGH_HZ, 0.45 * sfreq_hz)
        wanted = (freqs_hz >= _LOW_HZ) & (freqs_hz <= top_hz) & self._off_mains(freqs_hz)
        self._bins, self._freqs_hz = np.flatnonzero(wanted), freqs_hz[wanted]
        drift = [np.ones(self.n_samples), self._times_s]
        self._nuisance = _orthonormal(np.vstack([*drift, self._waves(self.mains_hz)]))
        near = np.exp(-0.5 * ((self._freqs_hz[:, None] - self._freqs_hz) / _SMOOTHING_HZ) ** 2)
        self._smoothing = near / near.sum(axis=1, keepdims=True)

        self._bank = []  # Per target and harmonic: a weight, a sub-band and its sinusoids.
        for rate_hz in rates_hz:
            bands = []
            for number in (1, 2, 3):
                hz = number * rate_hz
                if hz <= top_hz and self._off_mains(np.array([hz])).all():
                    low_hz = max(_LOW_HZ, hz - _SUB_BAND_HZ / 2)
                    band = self._band(low_hz, low_hz + _SUB_BAND_HZ)
                    bands.append((number**-1.25 + 0.25, band, self._reference(hz, band)))
            self._bank.append(bands)
        self._plain_gain = power_gain(
            np.fft.rfftfreq(2 * self.n_samples, 1 / sfreq_hz), sfreq_hz, _CCA_BAND_HZ, ()
        )
        harmonics_hz = ([hz for hz in (f, 2 * f) if hz < sfreq_hz / 2] for f in rates_hz)
        self._plain = [_orthonormal(_centred(self._waves(hz))) for hz in harmonics_hz]

    def score(self, window: Floats) -> tuple[Floats, Floats]:
        """Score each target in one window.

        Parameters
        ----------
        window : (n_channels, n_samples), in any unit.

        Returns
        -------
        scores : (n_targets,). For `cca` the first canonical correlation with sinusoids at the rate
            and its double, for `energy` the rate's share of the power, for `fbcca` the evidence.
        evidence : (n_targets,), a z-score: near 0 with no response, whatever the window and
            channels.

        References
        ----------
        For `cca`: Bin, Gao, Yan, Hong and Gao (2009), J Neural Eng 6, 046002.
        """
        cleaned = window - window @ self._nuisance.T @ self._nuisance
        evidence = self._evidence(self._transform(cleaned))
        if self.method == "cca":
            passed = np.fft.irfft(_mirrored_spectrum(cleaned) * self._plain_gain)
            basis = _orthonormal(_centred(passed[:, : self.n_samples]))
            return np.array([_correlations(basis, waves)[0] for waves in self._plain]), evidence
        if self.method == "energy":
            reach_hz = np.linspace(-_ENERGY_REACH_HZ, _ENERGY_REACH_HZ, 5)
            energy = [np.sum((cleaned @ self._waves(f + reach_hz).T) ** 2) for f in self._rates_hz]
            return np.array(energy) / np.sum(energy), evidence
        return evidence, evidence

    def is_clear(self, evidence: Floats, target: int) -> bool:
        """Whether the evidence is enough to name this target."""
        rival = np.delete(evidence, target).max()
        return bool(evidence[target] >= max(self.threshold, rival + _LEAD))

    def _evidence(self, spectrum: Floats) -> Floats:
        """Filter-bank CCA, with a sub-band around each harmonic, and so a spatial filter for each.

        The spectrum is flattened first, or the lowest rate would win on the EEG's own slope.
        Each sub-band's correlations then give Bartlett's chi-square.
        """
        flat = _orthonormal(spectrum)
        for _ in range(2):  # One pass leaves some slope at the band's edge, and some of alpha.
            flat = flat / np.sqrt(self._smoothing @ np.mean(flat**2, axis=0))
        evidence = []
        for bands in self._bank:
            total = mean = variance = 0.0
            for weight, band, waves in bands:
                basis = _orthonormal(flat[:, band])
                n_sources, n_bins = basis.shape
                unexplained = np.maximum(1 - _correlations(basis, waves) ** 2, 1e-12)
                total -= weight * (n_bins - (n_sources + 3) / 2) * np.log(unexplained).sum()
                mean += weight * 2 * n_sources
                variance += weight**2 * 4 * n_sources
            spread = variance / mean**2 / 9  # The cube root of a chi-square is nearly normal.
            evidence.append((np.cbrt(total / mean) - 1 + spread) / np.sqrt(spread))
        return np.array(evidence)

    def _transform(self, rows: Floats) -> Floats:
        mirrored = _mirrored_spectrum(rows)[:, self._bins]
        return (mirrored * np.exp(-0.5j * np.pi * self._bins / self.n_samples)).real

    def _waves(self, freqs_hz: Sequence[float] | Floats) -> Floats:
        phases = 2 * np.pi * np.outer(freqs_hz, self._times_s)
        return np.vstack([np.cos(phases), np.sin(phases)])

    def _reference(self, freq_hz: float, band: slice) -> Floats:
        return _orthonormal(self._transform(self._waves([freq_hz]))[:, band])

    def _band(self, low_hz: float, high_hz: float) -> slice:
        return slice(*np.searchsorted(self._freqs_hz, [low_hz, high_hz + 1e-9]))

    def _off_mains(self, freqs_hz: Floats) -> NDArray[np.bool_]:
        return (np.abs(freqs_hz[:, None] - np.array(self.mains_hz)) > _NEAR_MAINS_HZ).all(axis=1)


def _mirrored_spectrum(rows: Floats) -> NDArray[np.complex128]:
    return np.fft.rfft(np.hstack([rows, rows[:, ::-1]]))


def _centred(rows: Floats) -> Floats:
    return rows - rows.mean(axis=1, keepdims=True)


def _orthonormal(rows: Floats) -> Floats:
    """A basis of the rows. Given a third as many rows as columns, CCA would fit anything."""
    powers, axes = np.linalg.eigh(rows @ rows.T)
    real = np.flatnonzero(powers > 1e-12 * powers[-1])[-max(2, rows.shape[1] // 3) :]
    return (axes[:, real] / np.sqrt(powers[real])).T @ rows


def _correlations(first: Floats, second: Floats) -> Floats:
    """The canonical correlations, largest first, of two orthonormal bases (n_rows, n_columns)."""
    return np.linalg.svd(first @ second.T, compute_uv=False)


def _lines_hz(mains: Mains, rates_hz: Sequence[float], sfreq_hz: float) -> tuple[int, ...]:
    lines_hz = {"auto": (50, 60), "50": (50,), "60": (60,), "off": ()}[mains]
    clear = [hz for hz in lines_hz if min(abs(hz - f) for f in rates_hz) > _NEAR_MAINS_HZ]
    if mains != "auto" and len(clear) < len(lines_hz):
        raise VepscopeError(
            "A target flickers at the mains frequency, {mains} Hz, and cannot be told from hum. "
            "Leave it out of --targets.",
            mains=mains,
        )
    return tuple(hz for hz in clear if hz < sfreq_hz / 2)


def _check(method: str, rates_hz: Sequence[float], sfreq_hz: float, window_s: float) -> None:
    if method not in METHODS:
        raise VepscopeError(
            "There is no SSVEP method {method!r}. Choose --method from: {names}.",
            method=method,
            names=", ".join(METHODS),
        )
    if not MIN_WINDOW_S <= window_s <= MAX_WINDOW_S:
        raise VepscopeError(
            "--window must lie between {min_window_s} and {max_window_s:g} s.",
            min_window_s=MIN_WINDOW_S,
            max_window_s=MAX_WINDOW_S,
        )
    if len(set(rates_hz)) < max(2, len(rates_hz)):
        raise VepscopeError("SSVEP needs two or more targets, each with a rate of its own.")
    low_hz, high_hz = _CCA_BAND_HZ if method == "cca" else (_LOW_HZ, _HIGH_HZ)
    high_hz = min(high_hz, 0.45 * sfreq_hz)
    for rate_hz in rates_hz:
        if not low_hz <= rate_hz <= high_hz:
            raise VepscopeError(
                "A target at {rate_hz:g} Hz is outside the {low_hz:g}–{high_hz:g} Hz that "
                "{method} reads at this sampling rate. Check the targets' rates, and --rate.",
                rate_hz=rate_hz,
                low_hz=low_hz,
                high_hz=high_hz,
                method=method,
            )
