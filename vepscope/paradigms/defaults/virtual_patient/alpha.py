"""An alpha rhythm that reacts to what is seen."""

import math

import numpy as np

from acquisition.types import Floats

_BANDWIDTH_HZ = 0.6
# After a response the rhythm loses up to this share of its size, for this long.
_DESYNCHRONISATION, _DESYNCHRONISED_S = 0.35, 0.45
# How far each response pulls the rhythm towards one phase, from 0 to 1.
_RESET_SHARE = 0.12


class Alpha:
    """A resonator driven by noise, of unit variance at rest. Time starts at sample 0."""

    def __init__(self, sfreq_hz: float, rng: np.random.Generator) -> None:
        from scipy.signal import lfilter  # Slow to import.

        self._lfilter = lfilter
        self._rng = rng
        self._pole = np.exp(2 * np.pi * (1j * rng.uniform(9.0, 11.0) - _BANDWIDTH_HZ) / sfreq_hz)
        self._state = np.zeros(1, complex)
        self._n_samples = 0
        self._n_dipped = _DESYNCHRONISED_S * sfreq_hz
        self._reactions: list[int] = []

    def react(self, sample: int) -> None:
        """Desynchronise, and partly reset the phase, at a `sample` not rendered yet."""
        self._reactions.append(sample)

    def render(self, n_samples: int) -> Floats:
        start, self._n_samples = self._n_samples, self._n_samples + n_samples
        white = self._rng.standard_normal((n_samples, 2)) @ np.array([1, 1j])
        gain = math.sqrt(1 - abs(self._pole) ** 2)
        resets = sorted(at - start for at in self._reactions if start <= at < self._n_samples)
        parts = []
        for index, part in enumerate(np.split(white, resets)):
            if index:  # Towards a zero crossing, so that the average has no step.
                self._state += _RESET_SHARE * (1j * np.abs(self._state) - self._state)
            if len(part):
                rhythm, self._state = self._lfilter([gain], [1, -self._pole], part, zi=self._state)
                parts.append(rhythm.real)

        self._reactions = [at for at in self._reactions if at + self._n_dipped > start]
        since = np.arange(start, self._n_samples) - np.array(self._reactions)[:, None]
        dips = np.sin(np.pi * np.clip(since / self._n_dipped, 0, 1)) ** 2
        return np.concatenate(parts) * (1 - _DESYNCHRONISATION * dips.max(axis=0, initial=0))
