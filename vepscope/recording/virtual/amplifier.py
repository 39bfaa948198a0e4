"""A simulated amplifier, wired to a simulated patient, photodiode and trigger lines."""

import ctypes
import math
import time
from collections import deque
from multiprocessing.connection import Connection
from typing import NamedTuple

import numpy as np

from acquisition import lines
from acquisition.source import Chunk, StreamInfo
from acquisition.types import Channel, Floats
from realtime.settings import ResponseKind
from stimulus.pictures import PictureKey
from stimulus.player import Frame
from stimulus.protocol import Protocol
from stimulus.screen import Screen
from stimulus.sequences import States
from vepscope.paradigms import paradigm_of
from vepscope.paradigms.defaults.virtual_patient.pathway import Moment, Pathway
from vepscope.paradigms.defaults.virtual_patient.patient import CHANNELS, Patient, Scalp
from vepscope.storage.rig import (
    STANDARD_MONTAGES,
    Calibration,
    CameraSettings,
    Montage,
    Rig,
    Station,
    VirtualSettings,
)

# With no news from the screen for this long, samples flow without it.
_MAX_LAG_S = 0.25
_LIGHT_RISE_S = 0.004
_COUNTER_WRAP = 1 << 24  # What a 32-bit float counts exactly.


class Regions(NamedTuple):
    """What each region of a board shows, the eye that sees it, and the target it looks at."""

    states: bytes = b""
    eye: str = ""
    gaze: int | None = None


class Sight(NamedTuple):
    """One flip as the room knows it: the trigger word, and what the screen showed.

    `frame` tells the patient which eye sees a stimulus, and how far the test has come.
    """

    time_s: float
    word: int = lines.IDLE
    is_stimulus: bool = False
    patch: float = 0.5
    regions: Regions | None = None
    frame: Frame | None = None

    @classmethod
    def of(
        cls,
        time_s: float,
        picture: PictureKey,
        word: int,
        is_stimulus: bool,
        frame: Frame | None = None,
    ) -> "Sight":
        patch = 0.5 if picture is None else float(picture[1])
        return cls(time_s, word, is_stimulus, patch, frame=frame if is_stimulus else None)

    @classmethod
    def of_board(cls, time_s: float, frame: Frame, states: States, word: int) -> "Sight":
        regions = Regions(states.tobytes(), frame.block.eye, frame.block.condition)
        return cls(time_s, word, regions=regions)


def virtual_rig(
    sfreq_hz: float = 1000.0, protocol: Protocol | None = None, *, camera: bool = False
) -> Rig:
    """A small window stands for a 40 cm screen, whose delay has been measured.

    The patient sits at 80 cm, or as near as a `protocol` with a wide field of sectors needs. It has
    stations at 29 and 200 cm, and every standard montage. The `camera` sees a drawn eye.
    """
    half_deg = (protocol.field_deg or 1) / 2 if protocol and protocol.shown_sectors else 1
    distance_cm = min(80, math.floor(12 / math.tan(math.radians(half_deg))))
    amplifier = VirtualSettings(sfreq_hz=sfreq_hz)
    return Rig(
        name="Virtual rig",
        screen=Screen(
            width_px=640,
            height_px=480,
            width_cm=32.0,
            height_cm=24.0,
            distance_cm=distance_cm,
            refresh_hz=60.0,
            fullscreen=False,
            vsync=False,
        ),
        amplifier=amplifier,
        calibration=Calibration(display_delay_ms=amplifier.display_delay_ms, amplifier_delay_ms=0),
        camera=CameraSettings(drawn=True, fps=20) if camera else None,
        stations=(Station(name="near", distance_cm=29), Station(name="far", distance_cm=200)),
        montages=tuple(Montage(name=name) for name in STANDARD_MONTAGES),
    )


class VirtualAmplifier:
    """Has no clock: tell it of each flip, then ask for the samples up to some time.

    `COUNTER` holds the sample's number, so that a lost or repeated one shows. `kind` is the
    protocol, or for a whole-field stimulus just its kind.
    """

    def __init__(
        self,
        settings: VirtualSettings,
        patient: Patient,
        kind: ResponseKind | Protocol,
        seed: int,
        start_s: float = 0.0,
    ) -> None:
        extras = (Channel("LIGHT", "V", "other"), Channel("COUNTER", None, "other"))
        self._cortex = None
        self._protocol = kind if isinstance(kind, Protocol) else None
        self._names: tuple[str, ...] = CHANNELS
        if isinstance(kind, Protocol):
            part = paradigm_of(kind.kind).patient
            self._cortex = part.make_cortex(patient, kind, settings.sfreq_hz)
            self._names = part.CHANNELS
            pathway = part.make_pathway(patient, kind)
        else:
            pathway = Pathway(patient, kind)
        eeg = (Channel(name, "uV", "eeg") for name in self._names)
        self.info = StreamInfo(settings.sfreq_hz, (*eeg, *extras, Channel("TRIG", None, "trigger")))
        self._delay_s = settings.display_delay_ms / 1000
        self._scalp = Scalp(patient, pathway, settings.sfreq_hz, seed)
        self._rng = np.random.default_rng([seed, 1])
        self._start_s = start_s
        self._n_samples = 0
        # Recent changes, as (time from the start, value).
        self._words: deque[tuple[float, float]] = deque([(-1.0, lines.IDLE)])
        self._patch: deque[tuple[float, float]] = deque([(-1.0, 0.5)])

    @property
    def next_blink_s(self) -> float:
        """Known half a second ahead or more."""
        return self._start_s + self._scalp.next_blink_s

    def see(self, sight: Sight) -> None:
        # News that comes after its samples were given out takes effect at once.
        time_s = max(sight.time_s - self._start_s, self._n_samples / self.info.sfreq_hz)
        if sight.word != self._words[-1][1]:
            self._words.append((time_s - 0.5 / self.info.sfreq_hz, sight.word))
        if sight.patch != self._patch[-1][1]:
            middle_s = time_s + self._delay_s
            self._patch.append((middle_s - _LIGHT_RISE_S / 2, self._patch[-1][1]))
            self._patch.append((middle_s + _LIGHT_RISE_S / 2, sight.patch))
        if sight.is_stimulus:
            frame, protocol = sight.frame, self._protocol
            moment = Moment.of(frame, protocol) if frame and protocol else None
            self._scalp.trigger(time_s)
            self._scalp.see(time_s + self._delay_s, moment)
        if self._cortex:
            light_s = time_s + self._delay_s
            start = math.ceil(light_s * self.info.sfreq_hz)
            early = start - light_s * self.info.sfreq_hz
            wave_uv = self._cortex.respond(light_s, *(sight.regions or Regions()), early)
            if wave_uv is not None and self._scalp.is_looking(light_s):
                self._scalp.add(start, wave_uv)

    def samples_until(self, time_s: float) -> Chunk:
        stop = max(self._n_samples, math.floor((time_s - self._start_s) * self.info.sfreq_hz))
        numbers = np.arange(self._n_samples, stop)
        times_s = numbers / self.info.sfreq_hz
        changed_s, words = np.array(self._words).T
        word = words[np.searchsorted(changed_s, times_s, side="right") - 1]
        light: Floats = np.interp(times_s, *np.array(self._patch).T)
        light += self._rng.normal(0, 0.005, len(light))
        eeg = self._scalp.render(len(numbers))[:, : len(self._names)]
        self._n_samples = stop
        for changes in (self._words, self._patch):
            while len(changes) > 1 and changes[1][0] < stop / self.info.sfreq_hz - 1:
                changes.popleft()
        samples = np.column_stack([eeg, light, numbers % _COUNTER_WRAP, word])
        return Chunk(samples, times_s + self._start_s)


class VirtualSource:
    """The virtual amplifier in real time. It hears of each flip from the stimulus process."""

    def __init__(
        self,
        settings: VirtualSettings,
        patient: Patient,
        kind: ResponseKind | Protocol,
        seed: int,
        sights: Connection | None,
        next_blink_s: ctypes.c_double | None = None,
    ) -> None:
        """`next_blink_s` is kept up to date, for the drawn eye."""
        self._next_blink_s = next_blink_s
        self._parts = (settings, patient, kind, seed)
        self._sights = sights
        self._seen_until_s = 0.0

    def open(self) -> StreamInfo:
        import scipy.signal  # noqa: F401  Its load time must not count as recorded time.

        self._amplifier = VirtualAmplifier(*self._parts, start_s=time.perf_counter())
        return self._amplifier.info

    def read(self, timeout_s: float) -> Chunk:
        if self._next_blink_s is not None:
            self._next_blink_s.value = self._amplifier.next_blink_s
        if self._sights is None:
            time.sleep(timeout_s)
            return self._amplifier.samples_until(time.perf_counter())
        try:
            while self._sights.poll(timeout_s):
                sight = self._sights.recv()
                self._amplifier.see(sight)
                self._seen_until_s, timeout_s = sight.time_s, 0.0
        except (EOFError, OSError):  # The screen is gone, and the Arduino's lines fall idle.
            self._sights = None
            self._amplifier.see(Sight(time.perf_counter()))
        until_s = max(self._seen_until_s, time.perf_counter() - _MAX_LAG_S)
        return self._amplifier.samples_until(until_s)

    def close(self) -> None:
        """Nothing is held open."""
