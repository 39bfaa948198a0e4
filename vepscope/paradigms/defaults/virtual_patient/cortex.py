"""The virtual patient's response to regions that change on their own."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from acquisition.types import Floats
from stimulus.protocol import Protocol
from stimulus.sequences import States, events_between

RESPONSE_S = 0.3


class Cortex:
    """Watches a board change, and gives the response to each change.

    Parameters
    ----------
    waves_uv : of an eye and times in ms, each region's response, (n_regions, n_times, n_channels).
    gains : of the regions that changed, the seconds since each last did, and the region that is
        looked at, the share of its response that each gives.
    """

    def __init__(
        self,
        waves_uv: Callable[[str, Floats], Floats],
        gains: Callable[[NDArray[np.intp], Floats, int | None], Floats],
        protocol: Protocol,
        sfreq_hz: float,
    ) -> None:
        # Responses are tabled finely, since a flip falls between two samples.
        self._fine = max(1, round(2000 / sfreq_hz))
        n_times = round(RESPONSE_S * sfreq_hz) * self._fine
        times_ms = np.arange(n_times) * 1000 / (sfreq_hz * self._fine)
        self._waves_uv: dict[str, Floats] = {eye: waves_uv(eye, times_ms) for eye in protocol.eyes}
        self._gains = gains
        self._states: States | None = None
        self._last_s = np.full(len(self._waves_uv[protocol.eyes[0]]), -np.inf)

    def respond(
        self, time_s: float, states: bytes, eye: str, gaze: int | None, early: float
    ) -> Floats | None:
        """(n_samples, n_channels) from the next sample on, which is `early` samples ahead."""
        before, self._states = self._states, np.frombuffer(states, np.int8) if states else None
        if before is None or self._states is None:
            return None
        changed = np.flatnonzero(events_between(before, self._states))
        if not len(changed):
            return None
        gains = self._gains(changed, time_s - self._last_s[changed], gaze)
        self._last_s[changed] = time_s
        first = min(self._fine - 1, round(early * self._fine))
        return np.einsum("s,stc->tc", gains, self._waves_uv[eye][changed, first :: self._fine])
