"""An MP36 through the BIOPAC Hardware API."""

import contextlib
import queue
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from acquisition.biopac import mpdev
from acquisition.biopac.frames import Deinterleaver, with_trigger
from acquisition.biopac.inputs import EIGHT_LINES, AnalogInput, BiopacDriver, check_wiring
from acquisition.biopac.presets import list_presets, preset_unit
from acquisition.drivers import Answers, Attached, Question, Questions
from acquisition.errors import AcquisitionError
from acquisition.messages import Message
from acquisition.source import Chunk, Source, StreamInfo
from acquisition.types import Channel, Floats

MP36_ANALOG_INPUTS = 4
MP36_DIGITAL_INPUTS = 8
BLOCK_S = 0.01
RECEIVER_EXIT_S = 0.5

# Two threads receiving from one library would each get some of the samples.
_receivers: dict[Path, "_Receiver"] = {}


class HardwareApiChannel(AnalogInput):
    """Its preset decides gain, filters and unit; without one it is in volts."""

    input: int = Field(ge=1, le=MP36_ANALOG_INPUTS)
    preset: str | None = Field(default=None, min_length=1)


class HardwareApiSettings(BiopacDriver):
    """An MP36 on USB, through mpdev.dll.

    Attributes
    ----------
    device_code : the unit's number in this edition of the library. It has no default, since
        the editions disagree.
    digital_inputs : the input wired to each trigger line, contrast first. Empty for no triggers.
    """

    title = Message("BIOPAC MP36, through the Hardware API")

    kind: Literal["biopac-api"] = "biopac-api"
    library: Path
    device_code: int = Field(ge=1, le=999)
    sfreq_hz: float = Field(default=2000.0, gt=0, le=100_000)
    preset_file: Path | None = None
    channels: tuple[HardwareApiChannel, ...] = Field(min_length=1)
    digital_inputs: tuple[Annotated[int, Field(ge=1, le=MP36_DIGITAL_INPUTS)], ...] = EIGHT_LINES

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_wiring(self.channels, self.digital_inputs)
        if self.preset_file is None and any(channel.preset for channel in self.channels):
            raise ValueError(
                Message("A channel names a preset. Set preset_file to the file that holds it.")
            )
        return self

    def make_source(self) -> Source:
        return HardwareApiSource(self)

    def faults(self, eeg: Sequence[str], photodiode: str | None) -> dict[str, str]:
        bare = [c.name for c in self.channels if not c.preset and c.name != photodiode]
        bare = [name for name in bare if name in eeg or not eeg]
        advice = Message(
            "{names} has no preset, so its gain and filters are not set for EEG. Give it one.",
            names=", ".join(bare),
        )
        return {Message("Presets"): advice} if bare else {}

    @classmethod
    def questions(cls, attached: Attached, answers: Answers) -> Questions:
        yield from super().questions(attached, answers)
        yield "library", Question(Message("The path of mpdev.dll"), files="DLL (*.dll)")
        yield "device_code", Question(Message("The MP36's code in mpdev.h"), int)
        text = Message("BIOPAC's file of channel presets")
        yield "preset_file", Question(text, default="", files="XML (*.xml)")
        if not (path := answers["preset_file"]):  # `faults` then says that its inputs lack one.
            return
        presets = {uid: f"{uid}  {label}" for uid, label in list_presets(Path(path))}
        if not presets:
            raise AcquisitionError(
                "{path} holds no preset in mV or µV. Without one, an input is not set up for EEG.",
                path=path,
            )
        text = Message("The EEG's preset, which sets gain and filters")
        yield "preset", Question(text, among=tuple(presets), labels=presets)

    @classmethod
    def to_table(cls, answers: Answers) -> dict[str, Any]:
        path = answers["preset_file"]
        return super().to_table(answers) | {"preset_file": path and str(Path(path).absolute())}


class _Receiver(threading.Thread):
    """Makes the blocking library call, so that `read` can keep its timeout."""

    def __init__(self, library: mpdev.Library, frames: Deinterleaver, n_samples: int) -> None:
        super().__init__(name="biopac-receiver", daemon=True)
        self.library = library
        self.arrivals: queue.SimpleQueue[Floats | Exception] = queue.SimpleQueue()
        self.stopping = threading.Event()
        self._frames = frames
        self._n_values = n_samples * frames.n_values

    def run(self) -> None:
        try:
            while not self.stopping.is_set():
                data = self.library.receive(self._n_values)
                if not data:
                    self.stopping.wait(BLOCK_S / 2)
                elif len(rows := self._frames.feed(data)):
                    self.arrivals.put(rows)
        except Exception as error:  # Handed to the reader, which raises it.
            self.arrivals.put(error)


class HardwareApiSource:
    """A `Source`. The library cannot say how many samples it lost, so any loss is an error."""

    def __init__(self, settings: HardwareApiSettings) -> None:
        self._settings = settings
        self._receiver: _Receiver | None = None
        self._failure: Exception | None = None
        self._n_channels = 0

    def open(self) -> StreamInfo:
        settings = self._settings
        self.close()
        analog = [Channel(channel.name, self._unit(channel)) for channel in settings.channels]
        path = settings.library.resolve()
        if path in _receivers and _receivers[path].is_alive():
            raise AcquisitionError(
                "The BIOPAC library is still busy with an earlier recording. Switch the unit off "
                "and on, and restart vepscope."
            )
        library = mpdev.Library(path)
        purpose = Message(
            "connect to a unit with device_code {device_code}", device_code=settings.device_code
        )
        try:
            library.require(purpose, "connectMPDev", settings.device_code, mpdev.USB, b"auto")
            self._start(library)
        except BaseException:
            _disconnect(library)
            raise
        frames = Deinterleaver([c.input for c in settings.channels], settings.digital_inputs)
        receiver = _Receiver(library, frames, max(1, round(BLOCK_S * settings.sfreq_hz)))
        self._receiver = _receivers[path] = receiver
        self._failure = None
        receiver.start()
        channels = with_trigger(analog, settings.digital_inputs)
        self._n_channels = len(channels)
        return StreamInfo(settings.sfreq_hz, channels)

    def read(self, timeout_s: float) -> Chunk:
        if self._receiver is None:
            raise AcquisitionError("The BIOPAC source is closed. Open it before reading.")
        blocks: list[Floats] = []
        with contextlib.suppress(queue.Empty):
            while self._failure is None:
                arrival = self._receiver.arrivals.get(timeout=0 if blocks else max(timeout_s, 0))
                if isinstance(arrival, Exception):
                    self._failure = arrival
                else:
                    blocks.append(arrival)
        # Samples from before a failure go out first.
        if self._failure is not None and not blocks:
            raise self._failure
        return Chunk(np.concatenate([np.empty((0, self._n_channels)), *blocks]))

    def close(self) -> None:
        receiver, self._receiver = self._receiver, None
        if receiver is None:
            return
        # Let the receiver leave the library first. If it is blocked there, stopping may free it.
        receiver.stopping.set()
        receiver.join(RECEIVER_EXIT_S)
        _disconnect(receiver.library)
        receiver.join(RECEIVER_EXIT_S)

    def _unit(self, channel: HardwareApiChannel) -> str | None:
        if channel.preset is None or self._settings.preset_file is None:
            return "V"
        return preset_unit(self._settings.preset_file, channel.preset)

    def _start(self, library: mpdev.Library) -> None:
        settings = self._settings
        interval_ms = 1000 / settings.sfreq_hz
        library.require(
            Message("sample at {sfreq_hz:g} Hz", sfreq_hz=settings.sfreq_hz),
            "setSampleRate",
            interval_ms,
        )
        analog = mpdev.mask([channel.input for channel in settings.channels])
        library.require(Message("switch on the analog inputs"), "setAcqChannels", analog)
        digital = mpdev.mask(settings.digital_inputs)
        library.require(Message("switch on the digital inputs"), "setDigitalAcqChannels", digital)
        if settings.preset_file is not None:
            path = str(settings.preset_file.resolve())
            library.require(
                Message("load {path}", path=path), "loadXMLPresetFile", mpdev.c_text(path)
            )
        for channel in settings.channels:
            if channel.preset is not None:
                library.require(
                    Message(
                        "apply preset {preset!r} to {name}",
                        preset=channel.preset,
                        name=channel.name,
                    ),
                    "configChannelByPresetID",
                    channel.input - 1,
                    mpdev.c_text(channel.preset),
                )
        library.require(Message("start its acquisition daemon"), "startMPAcqDaemon")
        library.require(Message("start acquiring"), "startAcquisition")


def _disconnect(library: mpdev.Library) -> None:
    """Stop and let go. Either step fails on a unit that is gone, and nothing is left to do."""
    for name in ("stopAcquisition", "disconnectMPDev"):
        with contextlib.suppress(AcquisitionError):
            library.call(name)
