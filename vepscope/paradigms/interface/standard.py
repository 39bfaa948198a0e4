"""What the ISCEV standards ask of a stimulus. These figures are recalled, not read."""

from typing import NamedTuple


class Standard(NamedTuple):
    """`sweeps` are of each run. A flash has no mean luminance.

    With `has_published_range`, results are set against it where a laboratory has no norms.
    """

    rate_hz: tuple[float, float]
    field_deg: float
    checks_deg: tuple[float, ...]
    sweeps: int = 50
    on_ms: tuple[float, float] | None = None
    mean_cd_m2: tuple[float, float] | None = (40, 60)
    has_published_range: bool = False
