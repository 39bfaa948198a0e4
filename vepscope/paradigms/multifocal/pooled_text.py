"""A sequential test in words: what its length can resolve, and what each eye's regions gave."""

from dataclasses import asdict

from acquisition.messages import Message
from realtime.multifocal.levels import resolvable
from realtime.multifocal.results import Field, Place, PooledEye, Region
from stimulus.protocol import Protocol
from vepscope.language import tr
from vepscope.paradigms.defaults.wording.text import describe_eye

_LEVELS = {
    "eye": Message("the whole field"),
    "half": Message("half fields"),
    "quadrant": Message("quadrants"),
    "ring": Message("rings"),
    "sector": Message("sectors"),
}
_REGIONS = {
    "whole": Message("Whole field"),
    "upper": Message("Upper half"),
    "lower": Message("Lower half"),
    "left": Message("Left half"),
    "right": Message("Right half"),
    "upper-left": Message("Upper left"),
    "upper-right": Message("Upper right"),
    "lower-left": Message("Lower left"),
    "lower-right": Message("Lower right"),
}
KEY = Message(
    "Sizes are those of the mean sector at {channel}, ± a standard error. The upper field is "
    "inverted, unless it clearly has the lower one's sign. Absent: less than half of the other "
    "eye's. Cannot tell: a response of up to that size could be hidden in the noise."
)


def describe_outlook(protocol: Protocol) -> list[str]:
    table = protocol.multifocal
    if table is None or protocol.is_concurrent:
        return []
    shown = table.shown_sectors
    places = [Place(**asdict(s)) for s in protocol.stimulus.sectors(protocol) if s.number in shown]
    n_turns = sum(protocol.turns_in_run(run + 1) for run in range(protocol.runs))
    sector_s = n_turns * table.sector_s / len(shown)
    levels = resolvable(places, sector_s)
    can, cannot = (
        ", ".join(tr(_LEVELS[level]) for level in levels if levels[level] is wanted)
        for wanted in (True, False)
    )
    rows = [tr("Each sector is shown for {s:.0f} s per eye.", s=sector_s)]
    if can:
        rows.append(tr("With little noise, this length can resolve: {levels}.", levels=can))
    if cannot:
        rows.append(
            tr("It is too short for: {levels}. Add runs, or show fewer sectors.", levels=cannot)
        )
    return rows


def describe_pooled(eye: PooledEye) -> str:
    if not eye.responds:
        if eye.whole.verdict == "absent":
            return tr("no pooled response: at most {uv:.2f} µV", uv=eye.whole.at_most_uv)
        return tr(
            "inconclusive: a pooled response of up to {uv:.2f} µV could be hidden in the noise",
            uv=eye.whole.at_most_uv,
        )
    if not (peak := eye.peaks.get("P100")):
        return tr("a pooled response, with no clear P100")
    assert peak.latency_ci_ms
    return tr(
        "pooled P100 at {ms:.0f} ms ({low:.0f}–{high:.0f}), {uv:.2f} µV (responses overlap)",
        ms=peak.latency_ms,
        low=peak.latency_ci_ms[0],
        high=peak.latency_ci_ms[1],
        uv=peak.amplitude_uv,
    )


def describe_level(eye: PooledEye) -> str:
    if eye.finest_level is None:
        return tr("No region is resolved.")
    return tr("Resolved down to {level}.", level=tr(_LEVELS[eye.finest_level]))


def describe_limits(field: Field) -> list[str]:
    """What the clusters do not show. Without any, this stands in for a plain "none"."""
    rows = []
    for eye in field.pooled:
        if not eye.responds and all(cluster.eye != eye.eye for cluster in field.clusters):
            is_absent = eye.whole.verdict == "absent"
            unjudged = tr("cannot be judged, since the noise could hide a response")
            rows.append(
                f"{describe_eye(eye.eye)}: {describe_pooled(eye) if is_absent else unjudged}."
            )
    if field.plots and not rows and not field.clusters:
        rows.append(tr("No cluster was found, but this test can miss a loss in part of the field."))
    if sum(eye.responds for eye in field.pooled) > 1 and "delay" not in field.overall:
        rows.append(tr("Latencies are not compared: that needs a clear P100 in each eye."))
    return rows


def region_rows(field: Field) -> list[list[str]]:
    """A heading, and a row for each region with a column for each eye."""
    by_eye = [{region.name: region for region in eye.regions} for eye in field.pooled]
    rows = [[tr("Region"), *(describe_eye(eye.eye) for eye in field.pooled)]]
    for name in dict.fromkeys(name for regions in by_eye for name in regions):
        ring = name.removeprefix("ring-")
        title = tr(_REGIONS[name]) if name in _REGIONS else tr("Ring {number}", number=ring)
        rows.append([title, *(_cell(its[name]) if name in its else "–" for its in by_eye)])
    return rows


def describe_regions(field: Field, eye: str) -> str:
    """One eye's column of `region_rows`, a line for each region."""
    columns = [index for index, each in enumerate(field.pooled, start=1) if each.eye == eye]
    return "\n".join(f"{row[0]}: {row[at]}" for at in columns for row in region_rows(field)[1:])


def _cell(region: Region) -> str:
    if region.verdict == "present":
        return tr("present, {uv:.2f} ± {se:.2f} µV", uv=region.size_uv, se=region.noise_uv)
    if region.verdict == "absent":
        return tr("absent, ≤ {uv:.2f} µV", uv=region.at_most_uv)
    return tr("cannot tell, ≤ {uv:.2f} µV", uv=region.at_most_uv)
