"""What the ISCEV standards ask of each stimulus. These figures are recalled, not read."""

from typing import NamedTuple


class Standard(NamedTuple):
    """`sweeps` are of each run. A flash has no mean luminance."""

    rate_hz: tuple[float, float]
    field_deg: float
    checks_deg: tuple[float, ...]
    sweeps: int = 50
    on_ms: tuple[float, float] | None = None
    mean_cd_m2: tuple[float, float] | None = (40, 60)


STANDARDS = {
    "reversal": Standard((1.8, 2.2), 15, (1.0, 0.25)),
    "onset": Standard((1.5, 1.83), 15, (1.0, 0.25), on_ms=(180, 220)),
    "flash": Standard((0.9, 1.1), 20, (), on_ms=(0, 5), mean_cd_m2=None),
    "perg": Standard((3.2, 4.8), 12, (0.8,), 100),
}
