"""What has changed in an eye since an earlier visit, beyond noise and the variation of a retest."""

from dataclasses import dataclass

import numpy as np

from realtime.multifocal.norms import LN10, sector_latencies_ms
from realtime.multifocal.paired import size_differences
from realtime.multifocal.pooling import Allowance, Deviations, with_diffuse_shift
from realtime.multifocal.results import Field
from realtime.parameters.multifocal import Paired, Regions

RETEST_ALLOWANCE = Allowance(*Paired.retest_allowance)


@dataclass(frozen=True, kw_only=True)
class Change:
    """The later visit against the earlier.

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
    logs = {
        number: (value / LN10, float(np.hypot(se / LN10, Paired.retest_sd)))
        for number, (value, se) in size_differences(new, old).items()
    }
    sizes = Deviations(logs, RETEST_ALLOWANCE)
    if (overall := sizes.overall()) is None:
        return None
    before, after = (sector_latencies_ms(each, old.template) for each in (old, new))
    delays = {
        n: (ms - before[n][0], float(np.linalg.norm([se_ms, before[n][1], Paired.retest_sd_ms])))
        for n, (ms, se_ms) in after.items()
        if n in before
    }
    times = Deviations(delays, Allowance(*Paired.retest_allowance_ms))
    half, delay = float(np.clip(overall[0] * LN10 / 2, -1, 0.9)), times.overall()
    smaller, larger = _marked(sizes, now, Paired.size_false_rate, Regions.size_clip_sd)
    earlier, later = _marked(times, now, Paired.time_false_rate, Regions.time_clip_sd)
    return Change(
        eye=eye,
        plot=sizes.in_sds(),
        smaller=smaller,
        larger=larger,
        later=later,
        earlier=earlier,
        size_ratio=(1 + half) / (1 - half),
        later_ms=delay[0] if delay else None,
    )


def _marked(
    deviations: Deviations, now: Field, false_rate: float, clip_sd: float
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    marked = deviations.regions(now.places, false_rate, (-1, 1), clip_sd)
    marked = with_diffuse_shift(marked, now.places, deviations.overall, false_rate)
    return tuple(sorted(marked[-1])), tuple(sorted(marked[1]))
