"""Lab Streaming Layer: an amplifier's stream in, trigger words out."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal

import numpy as np
from pydantic import Field

from acquisition.drivers import (
    EEG_QUESTION,
    UNITS,
    AmplifierDriver,
    Answers,
    Attached,
    OutputDriver,
    Question,
    Questions,
    name_list,
)
from acquisition.errors import AcquisitionError
from acquisition.limits import check_signal
from acquisition.lsl_config import load_pylsl
from acquisition.messages import Message
from acquisition.source import Chunk, Source, StreamInfo, TriggerOutput
from acquisition.text import legacy_text
from acquisition.types import Channel
from acquisition.units import voltage_unit

# liblsl starts to probe the known hosts only after half a second.
_SEARCH_S = 1.2
_CONNECT_S = 5.0
_MAX_CHUNK = 4096
_TRIGGER_TYPES = {"trigger", "trg", "stim", "marker", "markers"}


class LslSettings(AmplifierDriver):
    """The `[amplifier]` table for an LSL stream. `unit` is for channels that declare none."""

    title = Message("An amplifier that streams LSL")
    on_report = Message("LSL amplifier")
    uses_lsl = True

    kind: Literal["lsl"] = "lsl"
    stream: str = Field(min_length=1)
    trigger_channel: str | None = None
    marker_stream: str | None = None
    unit: Literal["V", "mV", "uV"] | None = None
    hosts: tuple[str, ...] = ()
    wait_s: float = Field(5.0, gt=0, le=120)

    @property
    def has_markers(self) -> bool:
        return bool(self.marker_stream)

    def make_source(self) -> Source:
        return LslSource(self)

    @classmethod
    def questions(cls, attached: Attached, answers: Answers) -> Questions:
        first_stream, unwired = next(iter(attached.streams), None), not attached.has_trigger_lines
        yield "stream", Question(Message("The EEG stream"), default=first_stream)
        yield "trigger_channel", Question(Message("Its trigger channel"), optional=unwired)
        yield "eeg", EEG_QUESTION
        yield "unit", Question(Message("Its unit, if it states none"), among=UNITS, optional=True)
        text = Message("The computer that sends it, if another")
        yield "hosts", Question(text, name_list, optional=True)


class MarkerOutletSettings(OutputDriver):
    title = Message("LSL markers")
    kind = plain_key = "lsl_outlet"
    drives_lines = False

    lsl_outlet: str

    def make_output(self) -> TriggerOutput:
        return MarkerOutlet(self.lsl_outlet)

    @classmethod
    def questions(cls, attached: Attached, answers: Answers) -> Questions:
        yield "lsl_outlet", Question(Message("An LSL marker stream to send, if any"), optional=True)


class LslSource:
    def __init__(self, settings: LslSettings) -> None:
        self._settings = settings
        self._inlet: Any = None
        self._marker_inlet: Any = None
        self._loss: RuntimeError | None = None

    def open(self) -> StreamInfo:
        settings = self._settings
        self._pylsl = load_pylsl(settings.hosts)
        names = [settings.stream, *filter(None, [settings.marker_stream])]
        found = self._find(names)
        # liblsl sets aside six minutes of whatever a stream declares.
        for name, stream in zip(names, found, strict=True):
            check_signal(
                Message("The LSL stream {name!r}", name=name),
                stream.channel_count(),
                stream.nominal_srate(),
            )
        self._loss = None
        try:
            self._inlet = self._connect(found[0])
            description = self._inlet.info(_CONNECT_S)
            info = self._describe(description)
            if settings.marker_stream:
                self._marker_inlet = self._connect(found[1])
        except RuntimeError as error:  # Every error of pylsl is one.
            self.close()
            raise AcquisitionError(
                "The LSL stream {stream!r} is visible but does not answer. Restart the program "
                "that sends it, and check the firewall.",
                stream=settings.stream,
            ) from error
        except AcquisitionError:
            self.close()
            raise
        self._n_channels = len(info.channels)
        self._to_local_s = time.perf_counter() - self._pylsl.local_clock()
        return info

    def read(self, timeout_s: float) -> Chunk:
        rows: list[list[float]] = []
        stamps_s: list[float] = []
        markers: list[tuple[float, int]] = []
        if self._loss is None:
            try:
                self._read_samples(timeout_s, rows, stamps_s)
                self._read_markers(markers)
            except RuntimeError as error:
                self._loss = error
        # What came before a loss goes out first.
        if self._loss is not None and not rows:
            raise AcquisitionError(
                "The LSL stream {stream!r} or its markers were lost. Check the amplifier and the "
                "program that sends it.",
                stream=self._settings.stream,
            ) from self._loss
        samples = np.array(rows, dtype=np.float64).reshape(-1, self._n_channels)
        return Chunk(samples, np.array(stamps_s) + self._to_local_s, tuple(markers))

    def close(self) -> None:
        for inlet in filter(None, (self._inlet, self._marker_inlet)):
            inlet.close_stream()
        self._inlet = self._marker_inlet = None

    def _read_samples(
        self, timeout_s: float, rows: list[list[float]], stamps_s: list[float]
    ) -> None:
        # `pull_chunk` would wait out its timeout for a full chunk.
        first, first_s = self._inlet.pull_sample(timeout_s)
        if first is None:
            return
        rows.append(first)
        stamps_s.append(first_s)
        while True:
            more, more_s = self._inlet.pull_chunk(0.0, _MAX_CHUNK)
            rows += more
            stamps_s += more_s
            if len(more) < _MAX_CHUNK:
                return

    def _read_markers(self, markers: list[tuple[float, int]]) -> None:
        """Markers keep their own stamps; those that are no trigger word are someone else's."""
        while self._marker_inlet is not None:
            # pylsl raises a `ValueError` too, for a text that is not UTF-8.
            with suppress(ValueError, OverflowError):
                values, stamp_s = self._marker_inlet.pull_sample(0.0)
                if values is None:
                    return
                if 0 <= (word := int(float(values[0]))) <= 0xFF:
                    markers.append((stamp_s + self._to_local_s, word))

    def _find(self, names: list[str]) -> list[Any]:
        deadline_s = time.monotonic() + self._settings.wait_s
        while True:
            streams = self._pylsl.resolve_streams(_SEARCH_S)
            visible = [_text(stream.name) for stream in streams]
            missing = [name for name in names if name not in visible]
            if not missing:
                break
            if time.monotonic() > deadline_s:
                raise AcquisitionError(
                    "No LSL stream is called {names}. Found: {found}. Start the amplifier's LSL "
                    "program or correct the name in the rig file; for a stream on another "
                    "computer, add it to `hosts`.",
                    names=" / ".join(map(repr, missing)),
                    found=", ".join(map(repr, sorted(visible))) or Message("none"),
                )
        for name in names:
            if visible.count(name) > 1:
                raise AcquisitionError(
                    "{count} LSL streams are called {name!r}, and one could be another patient's. "
                    "Close or rename all but one.",
                    count=visible.count(name),
                    name=name,
                )
        return [streams[visible.index(name)] for name in names]

    def _connect(self, stream: Any) -> Any:
        # With `recover`, liblsl would splice a restarted stream on and hide the gap.
        inlet = self._pylsl.StreamInlet(
            stream,
            max_chunklen=max(1, round(stream.nominal_srate() * 0.01)),
            recover=False,
            processing_flags=self._pylsl.proc_clocksync,
        )
        inlet.time_correction(_CONNECT_S)  # The first estimate takes a while; later ones do not.
        inlet.open_stream(_CONNECT_S)
        return inlet

    def _describe(self, description: Any) -> StreamInfo:
        settings = self._settings
        numeric = description.channel_format() != self._pylsl.cf_string
        if description.nominal_srate() <= 0 or not numeric:
            raise AcquisitionError(
                "The LSL stream {stream!r} is not a sampled signal. Name the EEG stream as "
                "`stream`, and a marker stream as `marker_stream`.",
                stream=settings.stream,
            )
        channels: list[Channel] = []
        entry = description.desc().child("channels").child("channel")
        for number in range(1, description.channel_count() + 1):
            name = _text(entry.child_value, "label").strip() or str(number)
            if name in (channel.name for channel in channels):
                name = f"{name} {number}"
            channels.append(self._channel(name, entry))
            entry = entry.next_sibling("channel")
        names = [channel.name for channel in channels]
        if settings.trigger_channel and settings.trigger_channel not in names:
            raise AcquisitionError(
                "The LSL stream {stream!r} has no channel {trigger_channel!r}. Set "
                "trigger_channel to one of: {names}.",
                stream=settings.stream,
                trigger_channel=settings.trigger_channel,
                names=", ".join(names),
            )
        return StreamInfo(description.nominal_srate(), tuple(channels))

    def _channel(self, name: str, entry: Any) -> Channel:
        declared = _text(entry.child_value, "unit").strip()
        kind = _text(entry.child_value, "type").strip().lower()
        chosen = self._settings.trigger_channel
        if name == chosen or (not chosen and kind in _TRIGGER_TYPES):
            return Channel(name, None, "trigger")
        if kind not in ("eeg", ""):
            return Channel(name, voltage_unit(declared) or declared or None, "other")
        unit = voltage_unit(declared) or self._settings.unit or declared or None
        return Channel(name, unit, "eeg" if kind else None)


class MarkerOutlet:
    """Sends each new trigger word as an LSL marker. It says nothing about the patient."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._outlet: Any = None
        self._word: int | None = None

    def open(self) -> None:
        pylsl = load_pylsl()
        info = pylsl.StreamInfo(self._name, "Markers", 1, 0.0, "int32", f"vepscope-{self._name}")
        self._outlet = pylsl.StreamOutlet(info)

    def write(self, word: int) -> None:
        if word != self._word:
            self._outlet.push_sample([word])
            self._word = word

    def close(self) -> None:
        self._outlet = None


def list_streams(hosts: tuple[str, ...] = ()) -> list[tuple[str, int, float]]:
    """Name, channel count and rate in Hz (0 for markers) of each visible stream."""
    streams = load_pylsl(hosts).resolve_streams(_SEARCH_S)
    return sorted((_text(s.name), s.channel_count(), s.nominal_srate()) for s in streams)


def _text(get: Callable[..., str], *arguments: str) -> str:
    """pylsl takes all text for UTF-8, but a Windows program may send `µV` in its code page."""
    try:
        return get(*arguments)
    except UnicodeDecodeError as error:
        return legacy_text(error.object)
