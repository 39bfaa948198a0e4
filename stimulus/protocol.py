"""What a protocol file holds."""

from collections.abc import Sequence
from operator import not_
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from stimulus.dartboard import Layout, n_sectors
from stimulus.errors import SettingError, StimulusError
from stimulus.kinds import KINDS, stimulus_of

if TYPE_CHECKING:
    Kind = str
else:
    Kind = Literal[KINDS]

Eye = Literal["right", "left", "both"]
Colour = Annotated[str, Field(pattern=r"^#[0-9a-fA-F]{6}$")]

MAX_BLOCKS = 500
_MAX_RATE_HZ = 40
_FOLDER = Path(__file__).parent / "protocols"


class Table(BaseModel):
    """A table of a settings file. A misspelt key is an error, never a silent default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Condition(Table):
    name: str = Field(min_length=1)
    check_deg: float | None = Field(None, gt=0, le=30)
    target_hz: float | None = Field(None, ge=4, le=40)
    half: Literal["left", "right"] | None = Field(None, exclude_if=not_)


class AnalysisTable(Table):
    method: str | None = None
    band_hz: tuple[float, float] = (1.0, 40.0)
    reject_uv: float = Field(100.0, gt=0)
    mains: Literal["off"] | None = Field(None, exclude_if=not_)
    auto_beside: bool = Field(False, exclude_if=not_)


class StopTable(Table):
    """End a run once the answer is clear. None leaves a limit to the engine."""

    min_sweeps: int = Field(32, ge=16)
    interval_ms: float | None = Field(None, gt=0)
    absent_uv: float | None = Field(None, gt=0)


class MultifocalTable(Table):
    mode: Literal["m-sequence", "pulse", "sequential"] = "m-sequence"
    layout: Layout = "clinical-60"
    sectors: tuple[int, ...] = ()
    colours: tuple[Colour, Colour] = ("#ffffff", "#000000")
    overlap_s: float = Field(0.5, ge=0, le=5)
    pulse_hz: float = Field(2.0, ge=0.5, le=10)
    sector_s: float = Field(1.0, ge=0.5, le=30)
    stop_snr: float | None = Field(None, ge=1.8, le=20, exclude_if=not_)

    @model_validator(mode="after")
    def _check_sectors(self) -> Self:
        count = n_sectors(self.layout)
        if len(set(self.sectors) & set(range(1, count + 1))) < len(self.sectors):
            raise SettingError(
                "sectors must be numbers from 1 to {count}, each given once", count=count
            )
        if self.colours[0].lower() == self.colours[1].lower():
            raise SettingError("the two colours are the same; change one")
        return self

    @property
    def shown_sectors(self) -> tuple[int, ...]:
        return tuple(sorted(self.sectors) or range(1, n_sectors(self.layout) + 1))


class Protocol(Table):
    """One test. For each eye, each condition is shown `runs` times for `run_s` seconds.

    Attributes
    ----------
    title : what a clinician calls it.
    table : the kind's own settings. In a file they stand under the kind's name.
    distance_cm, montage : where it wants the patient and the electrodes. A rig has the last word
        on the distance, and a session's own rig says what was used.
    """

    format_version: Literal[1] = 1
    name: str = Field(min_length=1)
    title: str = Field("", exclude_if=not_)
    description: str = ""
    kind: Kind
    distance_cm: float | None = Field(None, ge=5, le=1000, exclude_if=not_)
    montage: str | None = Field(None, min_length=1, exclude_if=not_)
    rate_hz: float = Field(ge=0.2, le=100)
    jitter_ms: float = Field(0.0, ge=0)
    on_ms: float | None = Field(None, gt=0)
    contrast: float = Field(0.9, gt=0, le=1)
    field_deg: float | None = Field(None, gt=0, le=120)
    fixation_deg: float = Field(0.25, ge=0, le=5)
    conditions: tuple[Condition, ...] = Field(min_length=1)
    eyes: tuple[Eye, ...] = Field(("right", "left"), min_length=1)
    runs: int = Field(2, ge=1)
    run_s: float = Field(gt=0, le=600)
    lead_s: float = Field(3.0, ge=0, le=3600)
    rest_s: float = Field(5.0, ge=0, le=3600)
    eye_rest_s: float = Field(10.0, ge=0, le=3600)
    analysis: AnalysisTable = AnalysisTable()
    stop: StopTable | None = None
    multifocal: MultifocalTable | None = None
    table: Any = Field(None, exclude_if=not_)

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, content: Any) -> Any:
        kind = content.get("kind") if isinstance(content, dict) else None
        if kind not in KINDS:
            return content
        content = {**stimulus_of(kind).defaults, **content}
        if stimulus_of(kind).table:
            content.setdefault("table", content.pop(kind, {}))
        return content

    @field_validator("table")
    @classmethod
    def _read_table(cls, content: Any, info: ValidationInfo) -> Any:
        kind = info.data.get("kind")
        if kind and (table := stimulus_of(kind).table):
            return table.model_validate(content)
        if content is not None:
            raise SettingError("a {kind} protocol has no such table; remove it", kind=kind)
        return None

    @model_serializer(mode="wrap")
    def _name_table(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {self.kind if key == "table" else key: value for key, value in dump(self).items()}

    @model_validator(mode="after")
    def _check_parts_agree(self) -> Self:
        names = [condition.name for condition in self.conditions]
        if len(set(names)) < len(names):
            raise SettingError("two conditions have the same name; give each its own")
        if self.field_deg is None and (self.stimulus.patterned or not self.stimulus.whole_field):
            raise SettingError("a {kind} protocol needs field_deg", kind=self.kind)
        if ("multifocal" in self.stimulus.defaults) != (self.multifocal is not None):
            raise SettingError('[multifocal] and kind = "multifocal" go together')
        if "both" in self.eyes and not self.stimulus.allows_both_eyes:
            raise SettingError('a {kind} protocol cannot test "both" eyes at once', kind=self.kind)
        for key in ("target_hz", "half"):
            given = [getattr(each, key) is not None for each in self.conditions]
            if key in self.stimulus.condition_keys and not all(given):
                raise SettingError(
                    "each condition of a {kind} protocol needs {key}", kind=self.kind, key=key
                )
            if key not in self.stimulus.condition_keys and any(given):
                raise SettingError(
                    "{key} has no meaning in a {kind} protocol; remove it", key=key, kind=self.kind
                )
        self._check_timing()
        self.stimulus.check(self)
        if len(self.eyes) * len(self.conditions) * self.runs > MAX_BLOCKS:
            raise SettingError(
                "eyes × conditions × runs is more than {max_blocks}; lower runs",
                max_blocks=MAX_BLOCKS,
            )
        return self

    def _check_timing(self) -> None:
        if not self.stimulus.appears and self.on_ms is not None:
            raise SettingError(
                "{key} has no meaning in a {kind} protocol; remove it", key="on_ms", kind=self.kind
            )
        if self.on_ms is not None and self.on_ms >= 1000 / self.rate_hz:
            raise SettingError("on_ms fills the whole cycle; shorten it or lower rate_hz")
        if self.rate_hz > _MAX_RATE_HZ and not self.is_concurrent:
            raise SettingError("rate_hz must be at most {max_rate_hz}", max_rate_hz=_MAX_RATE_HZ)
        if self.run_s * self.rate_hz < 1:
            raise SettingError("run_s is too short for one stimulus; lengthen it")
        if self.jitter_ms and not self.stimulus.allows_jitter:
            raise SettingError("only a reversal protocol can have jitter_ms; remove it")
        if self.jitter_ms and not 40 <= self.jitter_ms <= 750 / self.rate_hz:
            raise SettingError(
                "jitter_ms must lie between 40, below which overlapping responses cannot be told "
                "apart, and three quarters of the mean interval; change it or rate_hz"
            )
        if self.stop and (self.jitter_ms or not self.stimulus.whole_field):
            raise SettingError(
                "only slow, regular whole-field protocols can have [stop]; remove it"
            )

    @property
    def stimulus(self) -> Any:
        """Its kind's `stimulus.pattern.Stimulus`."""
        return stimulus_of(self.kind)

    @property
    def stops_early(self) -> bool:
        return bool(self.stop or (self.multifocal and self.multifocal.stop_snr))

    @property
    def response_kind(self) -> str:
        """The kind whose response it gives, unless its own kind has one."""
        return self.stimulus.response_kind

    @property
    def shown_sectors(self) -> tuple[int, ...] | None:
        return self.multifocal.shown_sectors if self.multifocal else None

    @property
    def is_concurrent(self) -> bool:
        """Whether all sectors of a dartboard are stimulated at once."""
        return self.multifocal is not None and self.multifocal.mode != "sequential"

    @property
    def overlap_steps(self) -> int:
        return round(self.multifocal.overlap_s * self.rate_hz) if self.multifocal else 0

    @property
    def turn_steps(self) -> int:
        """The reversals of one sector's turn, when sectors come one at a time."""
        return round(self.multifocal.sector_s * self.rate_hz) if self.multifocal else 0

    def turns_in_run(self, run: int) -> int:
        """Whole rounds through the sectors are spread over an eye's runs."""
        assert self.multifocal is not None
        count = len(self.multifocal.shown_sectors)
        total = int(self.runs * self.run_s / self.multifocal.sector_s / count) * count
        return total // self.runs + (run <= total % self.runs)

    def steps_in_run(self, run: int) -> int:
        """Of a multifocal protocol. The screen's refresh rate does not change it."""
        if self.is_concurrent:
            return round(self.run_s * self.rate_hz)
        return self.turns_in_run(run) * self.turn_steps

    def adjusted(
        self,
        rate_hz: float | None = None,
        run_s: float | None = None,
        sectors: Sequence[int] | None = None,
    ) -> "Protocol":
        """The same with what an operator may change. Raises `StimulusError` if it cannot be."""
        changes: dict[str, Any] = {"rate_hz": rate_hz, "run_s": run_s}
        if self.stimulus.cued and rate_hz not in (None, self.rate_hz):
            raise StimulusError(
                "SSVEP has a rate for each target. Change target_hz in the protocol."
            )
        if sectors is not None:
            if self.multifocal is None:
                raise StimulusError(
                    "{name} has no sectors. Choose a multifocal protocol.", name=self.name
                )
            changes["multifocal"] = self.multifocal.model_dump() | {"sectors": sectors}
        return self._changed({key: value for key, value in changes.items() if value is not None})

    def short_visit(self, run_s: float) -> "Protocol":
        """As few conditions as may be, one run of fixed length per eye, and rests cut short."""
        changes: dict[str, Any] = {
            **self.stimulus.shortened(self, run_s),
            "runs": 1,
            "stop": None,
            "run_s": run_s,
            "lead_s": min(self.lead_s, 1.0),
            "rest_s": min(self.rest_s, 0.5),
            "eye_rest_s": min(self.eye_rest_s, 0.5),
        }
        return self._changed(changes)

    def _changed(self, changes: dict[str, Any]) -> "Protocol":
        try:
            return Protocol.model_validate(self.model_dump() | changes)
        except ValidationError as error:
            fault = error.errors()[0]
            cause = fault.get("ctx", {}).get("error", fault["msg"])
            place = ": ".join(map(str, (self.name, *fault["loc"])))
            raise StimulusError("{place}: {cause}.", place=place, cause=cause) from None


def builtin_protocols() -> dict[str, Path]:
    """The protocol files that ship with vepscope, by name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"), key=lambda p: p.stem)}
