"""The quality of each electrode, from the newest samples in a session that is being recorded."""

from pathlib import Path

from acquisition import brainvision
from realtime.signal_quality import WINDOW_S, ElectrodeQuality
from vepscope.recording.checks import electrode_qualities
from vepscope.storage import folder


class ElectrodeWatch:
    def __init__(self, session: Path) -> None:
        self._session = session
        self._layout = folder.read_info(session).layout
        self._n_samples = 0

    @property
    def names(self) -> tuple[str, ...]:
        """None where another program records."""
        return self._layout.eeg if self._layout else ()

    def measure(self) -> dict[str, ElectrodeQuality]:
        """Empty if no sample has come since the last call: old ones would pass for a signal."""
        if (layout := self._layout) is None:
            return {}
        reader = brainvision.Reader(self._session, len(layout.channels))
        before, self._n_samples = self._n_samples, reader.n_samples()
        if self._n_samples == before:
            return {}
        first = max(0, self._n_samples - round(WINDOW_S * layout.sfreq_hz))
        return electrode_qualities(reader.read(first, self._n_samples), layout)
