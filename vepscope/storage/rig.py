"""What a rig file holds: the screen, amplifier and trigger wiring of one room."""

from collections.abc import Iterable
from operator import not_
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, Union

from pydantic import Field, ValidationError, create_model, model_validator

from acquisition.drivers import AmplifierDriver, OutputDriver, amplifiers, outputs
from acquisition.drivers.without_device import ExternalSettings as ExternalSettings
from acquisition.drivers.without_device import VirtualSettings as VirtualSettings
from acquisition.messages import Message
from blink import types as eye
from realtime.settings import Mains
from stimulus.frame_timing import refresh_differs
from stimulus.protocol import Table
from stimulus.screen import Screen

TriggerMode = Literal["lines", "markers", "software"]
if TYPE_CHECKING:
    Amplifier = AmplifierDriver
    AmplifierKind = str
    TriggerPath = str
else:
    Amplifier = Annotated[Union[*amplifiers().values()], Field(discriminator="kind")]
    AmplifierKind = Literal[*amplifiers()]
    TriggerPath = Literal[*(o.kind for o in outputs().values() if o.drives_lines), "software"]

# What the built-in protocols ask for. docs/rig.md says where their electrodes go.
STANDARD_MONTAGES = ("oz", "inion", "perg", "perg-oz")


def _unknown(value: object) -> bool:
    """Such a key is not stored: an earlier release refuses one that it does not know."""
    return value is None


class Signals(Table):
    """Which channel is what. With no `eeg`, every voltage that is nothing else counts as EEG.

    `midline`, `left` and `right` are the channels over the occiput, where their names do not say.
    """

    eeg: tuple[str, ...] = ()
    photodiode: str | None = None
    mains: Mains = "auto"
    midline: str | None = Field(None, exclude_if=_unknown)
    left: str | None = Field(None, exclude_if=_unknown)
    right: str | None = Field(None, exclude_if=_unknown)

    @property
    def placed(self) -> tuple[str, ...]:
        return tuple(name for name in (self.midline, self.left, self.right) if name is not None)

    @model_validator(mode="after")
    def _check_places(self) -> Self:
        if (self.left is None) != (self.right is None):
            raise ValueError(Message("set both left and right, or neither"))
        if len(set(self.placed)) < len(self.placed):
            raise ValueError(Message("midline, left and right must be different channels"))
        for name in self.placed:
            if name == self.photodiode or (self.eeg and name not in self.eeg):
                raise ValueError(
                    Message(
                        "{name!r} is no EEG channel; list it in eeg, or name another", name=name
                    )
                )
        return self


class Station(Table):
    """A place for the patient. `note` tells the operator how to find it."""

    name: str = ""
    distance_cm: float = Field(ge=5, le=1000)
    note: str = Field("", max_length=300)


class Montage(Table):
    """A placing of the electrodes. Protocols ask for it by `name`.

    Attributes
    ----------
    eeg : its channels, as they are stored. With none, `[signals]` says.
    inputs : the amplifier's channel for each of `eeg`, where an input serves several montages.
    midline, left, right : as in `Signals`.
    note : where the electrodes go, for the operator.
    """

    name: str = Field(min_length=1)
    eeg: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    midline: str | None = None
    left: str | None = None
    right: str | None = None
    note: str = Field("", max_length=300)

    @model_validator(mode="after")
    def _check_channels(self) -> Self:
        if self.inputs and len(self.inputs) != len(self.eeg):
            raise ValueError(Message("give one of inputs for each of eeg"))
        if any(len(set(names)) < len(names) for names in (self.eeg, self.inputs)):
            raise ValueError(Message("a channel is listed twice"))
        if not self.eeg and (self.midline or self.left or self.right):
            raise ValueError(Message("list the montage's channels in eeg"))
        return self

    def applied_to(self, signals: Signals) -> Signals:
        if not self.eeg:
            return signals
        own = self.model_dump(include={"eeg", "midline", "left", "right"})
        return Signals(photodiode=signals.photodiode, mains=signals.mains, **own)


class Triggers(Table):
    """Each trigger output that has no key here adds a table of its own.

    Attributes
    ----------
    port : the Arduino's serial port.
    lines : how many lines are wired, from the contrast line on.
    threshold : the trigger channel is an analog input that carries the contrast line alone, and
        is high above this value.
    lsl_outlet : the name of an LSL marker stream to send the trigger words on.
    """

    port: str | None = None
    lines: int = Field(8, ge=1, le=8)
    threshold: float | None = None
    lsl_outlet: str | None = None

    @property
    def mask(self) -> int:
        return 1 if self.threshold is not None else (1 << self.lines) - 1

    @property
    def outputs(self) -> dict[str, OutputDriver]:
        """Those that are set, by key. Those that drive lines come first, so nothing delays them."""
        found = {
            key: driver(**{key: value}) if driver.plain_key else value
            for key, driver in outputs().items()
            if (value := getattr(self, key))
        }
        return dict(sorted(found.items(), key=lambda item: not item[1].drives_lines))


if not TYPE_CHECKING:
    _OUTPUT_TABLES = {
        key: (driver | None, Field(None, exclude_if=_unknown))
        for key, driver in outputs().items()
        if not driver.plain_key
    }
    Triggers = create_model("Triggers", __base__=Triggers, **_OUTPUT_TABLES)


class Calibration(Table):
    """
    Attributes
    ----------
    display_delay_ms : from the recorded trigger to the light at the middle of the screen.
    amplifier_delay_ms : how much later than the photodiode's channel the EEG's channels respond.
    triggers, refresh_hz, screen_index, size_px, fullscreen, monitor, amplifier : what the delay
        was measured with, as far as that is known. It holds for nothing else.
    """

    display_delay_ms: float | None = Field(None, ge=-100, le=500)
    jitter_ms: float | None = Field(None, ge=0)
    amplifier_delay_ms: float | None = Field(None, ge=-100, le=200)
    triggers: TriggerPath | None = None
    refresh_hz: float | None = Field(None, gt=0)
    date: str | None = None
    screen_index: int | None = Field(None, exclude_if=_unknown)
    size_px: tuple[int, int] | None = Field(None, exclude_if=_unknown)
    fullscreen: bool | None = Field(None, exclude_if=_unknown)
    monitor: int | None = Field(None, exclude_if=_unknown)
    amplifier: AmplifierKind | None = Field(None, exclude_if=_unknown)


class CameraSettings(Table):
    """
    Attributes
    ----------
    device, video, drawn : a camera's number, a file in its place, or the virtual patient's eye.
    delay_ms : from the light to the frame's arrival.
    fixation_deg : a gaze this far aside is lost fixation. 0 turns that off.
    reject : with False the eye is shown and logged, and no sweep is dropped for it.
    """

    device: int | None = Field(None, ge=0, le=99)
    video: Path | None = None
    drawn: bool = False
    width_px: int = Field(640, ge=160, le=1920)
    height_px: int = Field(480, ge=120, le=1200)
    fps: float = Field(30.0, ge=10, le=120)
    rule: eye.Rule = "track"
    delay_ms: float = Field(eye.DELAY_MS, ge=0, le=1000)
    margin_before_ms: float = Field(eye.MARGIN_BEFORE_MS, ge=0, le=1000)
    margin_after_ms: float = Field(eye.MARGIN_AFTER_MS, ge=0, le=1000)
    fixation_deg: float = Field(eye.FIXATION_DEG, ge=0, le=45)
    reject: bool = True

    @model_validator(mode="after")
    def _check_one_source(self) -> Self:
        if (self.device is not None) + (self.video is not None) + self.drawn > 1:
            raise ValueError(Message("set only one of device, video and drawn"))
        return self


class Rig(Table):
    format_version: Literal[1] = 1
    name: str = ""
    screen: Screen
    amplifier: Amplifier
    signals: Signals = Signals()
    triggers: Triggers = Triggers()
    calibration: Calibration = Calibration()
    camera: CameraSettings | None = None
    stations: tuple[Station, ...] = Field((), exclude_if=not_)
    montages: tuple[Montage, ...] = Field((), exclude_if=not_)

    @model_validator(mode="before")
    @classmethod
    def _take_distance_from_first_station(cls, content: Any) -> Any:
        match content:
            case {"screen": dict(screen), "stations": [{"distance_cm": distance_cm}, *_]}:
                return content | {"screen": {"distance_cm": distance_cm} | screen}
        return content

    @model_validator(mode="after")
    def _check_parts_agree(self) -> Self:
        if not self.amplifier.is_live and self.trigger_path == "software":
            raise ValueError(
                Message("an external recorder needs the Arduino; set port in [triggers]")
            )
        if not self.amplifier.is_live and self.triggers.mask != 0xFF:
            raise ValueError(
                Message("an external recorder's file can be aligned only by all eight lines")
            )
        if self.camera and self.camera.drawn and not self.amplifier.is_virtual:
            raise ValueError(
                Message("the drawn eye needs the virtual amplifier; set device in [camera]")
            )
        if self.signals.photodiode and self.screen.patch == "none":
            raise ValueError(
                Message('a photodiode needs the patch; set patch to "left" or "right"')
            )
        if self.signals.photodiode in self.signals.eeg:
            raise ValueError(Message("the photodiode's channel is also listed as eeg"))
        if len(set(self.signals.eeg)) < len(self.signals.eeg):
            raise ValueError(Message("a channel is listed twice in eeg"))
        return self

    @model_validator(mode="after")
    def _check_placements(self) -> Self:
        if len({station.distance_cm for station in self.stations}) < len(self.stations):
            raise ValueError(Message("two stations are at the same distance; remove one"))
        if len({montage.name for montage in self.montages}) < len(self.montages):
            raise ValueError(Message("two montages have the same name; give each its own"))
        for montage in self.montages:
            if self.signals.photodiode in (*montage.eeg, *montage.inputs):
                raise ValueError(
                    Message(
                        "the photodiode's channel is also in the montage {name}", name=montage.name
                    )
                )
            try:
                montage.applied_to(self.signals)
            except ValidationError as error:
                fault = error.errors()[0]
                cause = fault.get("ctx", {}).get("error", fault["msg"])
                raise ValueError(
                    Message("in the montage {name}, {cause}", name=montage.name, cause=cause)
                ) from None
        return self

    @property
    def station(self) -> Station:
        """The one at the screen's `distance_cm`."""
        distance_cm = self.screen.distance_cm
        named = (each for each in self.stations if each.distance_cm == distance_cm)
        return next(named, Station(distance_cm=distance_cm))

    @property
    def all_stations(self) -> tuple[Station, ...]:
        return tuple(dict.fromkeys((*self.stations, self.station)))

    @property
    def montage(self) -> Montage | None:
        """Of a session's rig, the one that was used. None if the rig named none."""
        return self.montages[0] if len(self.montages) == 1 else None

    @property
    def sites(self) -> dict[str, str]:
        """The name that the montage gives each of the amplifier's channels that it renames."""
        montage = self.montage
        return dict(zip(montage.inputs, montage.eeg, strict=False)) if montage else {}

    def stale_calibration(self, refresh_hz: float | None, monitor: int | None) -> str | None:
        """Why the stored delay does not hold on this rig as it now is, if it does not."""
        then, screen = self.calibration, self.screen
        if then.refresh_hz and refresh_hz and not refresh_differs(then.refresh_hz, refresh_hz):
            refresh_hz = then.refresh_hz
        pairs = (
            (Message("refresh rate"), then.refresh_hz, refresh_hz),
            (Message("kind of trigger"), then.triggers, self.trigger_path),
            (Message("screen"), then.screen_index, screen.index),
            (Message("screen"), then.monitor, monitor),
            (Message("resolution"), then.size_px, (screen.width_px, screen.height_px)),
            (Message("kind of window"), then.fullscreen, screen.fullscreen),
            (Message("kind of amplifier"), then.amplifier, self.amplifier.kind),
        )
        for what, before, now in pairs:
            if None not in (before, now) and before != now:
                return Message(
                    "The rig was calibrated with another {what}, so its delay is not used.",
                    what=what,
                )
        return None

    def without_outputs(self, keys: Iterable[str]) -> Self:
        return self.model_copy(
            update={"triggers": self.triggers.model_copy(update=dict.fromkeys(keys))}
        )

    @property
    def trigger_path(self) -> TriggerPath:
        """The kind of output that drives the lines. The virtual rig simulates an Arduino."""
        wired = (each.kind for each in self.triggers.outputs.values() if each.drives_lines)
        return next(wired, "arduino" if self.amplifier.is_virtual else "software")

    @property
    def trigger_mode(self) -> TriggerMode:
        """Where the recorder learns the moment of each stimulus."""
        if self.amplifier.has_markers:
            return "markers"
        return "software" if self.trigger_path == "software" else "lines"
