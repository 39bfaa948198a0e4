"""A small plot as plain data, which the panel and the report both draw."""

from dataclasses import dataclass

from acquisition.types import Floats


@dataclass(frozen=True)
class Curve:
    """It takes the colour of `eye`. `strength` runs from 0, for the faintest, to 1."""

    x: Floats
    y: Floats
    eye: str | None
    label: str = ""
    strength: float = 1.0
    dashed: bool = False
    dots: bool = False


@dataclass(frozen=True)
class Chart:
    """With `ticks`, which are values and their labels, the x axis has those alone."""

    title: str
    x_label: str
    y_label: str
    curves: tuple[Curve, ...]
    ticks: tuple[tuple[float, str], ...] = ()
