"""What a protocol file holds."""

from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Eye = Literal["right", "left"]

MAX_BLOCKS = 500
_FOLDER = Path(__file__).parent / "protocols"


class Table(BaseModel):
    """A table of a settings file. A misspelt key is an error, never a silent default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Condition(Table):
    name: str = Field(min_length=1)
    check_deg: float | None = Field(None, gt=0, le=30)


class AnalysisTable(Table):
    method: str | None = None
    band_hz: tuple[float, float] = (1.0, 40.0)
    reject_uv: float = Field(100.0, gt=0)


class Protocol(Table):
    """One test. For each eye, each condition is shown `runs` times for `run_s` seconds."""

    format_version: Literal[1] = 1
    name: str = Field(min_length=1)
    description: str = ""
    kind: Literal["reversal", "onset", "flash"]
    rate_hz: float = Field(ge=0.2, le=40)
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

    @model_validator(mode="after")
    def _check_parts_agree(self) -> Self:
        names = [condition.name for condition in self.conditions]
        if len(set(names)) < len(names):
            raise ValueError("two conditions have the same name; give each its own")
        if self.kind != "flash":
            if self.field_deg is None:
                raise ValueError(f"a {self.kind} protocol needs field_deg")
            for condition in self.conditions:
                if condition.check_deg is None or condition.check_deg > self.field_deg / 2:
                    raise ValueError(
                        f"condition {condition.name!r} needs a check_deg of at most half of "
                        "field_deg"
                    )
        if self.kind == "onset" and self.on_ms is None:
            raise ValueError("an onset protocol needs on_ms, the time the pattern stays")
        if self.kind == "reversal" and self.on_ms is not None:
            raise ValueError("on_ms has no meaning in a reversal protocol; remove it")
        if self.on_ms is not None and self.on_ms >= 1000 / self.rate_hz:
            raise ValueError("on_ms fills the whole cycle; shorten it or lower rate_hz")
        if self.run_s * self.rate_hz < 1:
            raise ValueError("run_s is too short for one stimulus; lengthen it")
        if len(self.eyes) * len(self.conditions) * self.runs > MAX_BLOCKS:
            raise ValueError(f"eyes × conditions × runs is more than {MAX_BLOCKS}; lower runs")
        return self

    def short_visit(self, run_s: float) -> "Protocol":
        """The first condition only, one run per eye, and rests cut short."""
        return Protocol.model_validate(
            self.model_dump()
            | {
                "conditions": self.conditions[:1],
                "runs": 1,
                "run_s": run_s,
                "lead_s": min(self.lead_s, 1.0),
                "rest_s": min(self.rest_s, 0.5),
                "eye_rest_s": min(self.eye_rest_s, 0.5),
            }
        )


def builtin_protocols() -> dict[str, Path]:
    """The protocol files that ship with vepscope, by name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"), key=lambda p: p.stem)}
