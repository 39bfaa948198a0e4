"""What has changed in an eye since an earlier visit, beyond noise and the variation of a retest."""

from dataclasses import dataclass

import numpy as np

from realtime.multifocal.norms import sector_latencies_ms
from realtime.multifocal.paired import size_differences
from realtime.multifocal.pooling import Allowance, Deviations, with_the_rest
from realtime.multifocal.reading import LN10, TIME_CLIP_SD
from realtime.multifocal.results import Field

# Electrodes never go back to just the same place. Sizes are in log10.
RETEST_SD, RETEST_ALLOWANCE = 0.08, Allowance(0.08, 0.03, 0.03)
RETEST_SD_MS, RETEST_ALLOWANCE_MS = 3.0, Allowance(3.0, 1.0)
_SIZE_RATE, _TIME_RATE = 0.01, 0.002


@dataclass(frozen=True)
class Change:
    """Now against then.

    Attributes
    ----------
    plot : each sector's change of size, in SDs.
    smaller, larger, later, earlier : the sectors of regions that have changed.
    size_ratio, later_ms : of the eye as a whole.
    """

    eye: str
    plot: dict[int, float]
    smaller: tuple[int, ...]
    larger: tuple[int, ...]
    later: tuple[int, ...]
    earlier: tuple[int, ...]
    size_ratio: float
    later_ms: float | None

    @property
    def sectors(self) -> dict[str, tuple[int, ...]]:
        """By the kind of change."""
        return {kind: getattr(self, kind) for kind in ("smaller", "larger", "later", "earlier")}


def change_since(then: Field, now: Field, eye: str) -> Change | None:
    """None unless both visits mapped this eye, in the same sectors and on sound channels."""
    old, new = then.of_eye(eye), now.of_eye(eye)
    if not (old and new) or old.poor_channels or new.poor_channels:
        return None
    if then.recorded != now.recorded or len(then.places) != len(now.places):
        return None
    differences = size_differences(new, old).items()
    sizes = Deviations(
        {n: (x / LN10, float(np.hypot(se / LN10, RETEST_SD))) for n, (x, se) in differences},
        RETEST_ALLOWANCE,
    )
    if (overall := sizes.overall()) is None:
        return None
    before, after = (
        {} if old.template is None else sector_latencies_ms(each, old.template)
        for each in (old, new)
    )
    times = Deviations(
        {
            n: (ms - before[n][0], float(np.linalg.norm([se_ms, before[n][1], RETEST_SD_MS])))
            for n, (ms, se_ms) in after.items()
            if n in before
        },
        RETEST_ALLOWANCE_MS,
    )
    half, later = float(np.clip(overall[0] * LN10 / 2, -1, 0.9)), times.overall()
    return Change(
        eye,
        sizes.in_sds(),
        *_marked(sizes, now, _SIZE_RATE, 9.0),
        *_marked(times, now, _TIME_RATE, TIME_CLIP_SD)[::-1],
        (1 + half) / (1 - half),
        later[0] if later else None,
    )


def _marked(
    deviations: Deviations, now: Field, false_rate: float, clip_sd: float
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    marked = deviations.regions(now.places, false_rate, (-1, 1), clip_sd)
    marked = with_the_rest(marked, now.places, deviations.overall, false_rate)
    return tuple(sorted(marked[-1])), tuple(sorted(marked[1]))
