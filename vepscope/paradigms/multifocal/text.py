"""A multifocal result in words."""

import numpy as np

from acquisition.messages import Message
from realtime.multifocal.reading import DELAY_ALLOWANCE, SECTOR_SD, SECTOR_SD_MS, SIZE_ALLOWANCE
from realtime.multifocal.results import Cluster, EyeField, Field, SectorResult
from stimulus.protocol import Protocol
from vepscope.language import tr, translate
from vepscope.paradigms.defaults.wording.text import describe_changed, describe_eye, number_ranges
from vepscope.paradigms.interface.findings import Analysis
from vepscope.paradigms.multifocal import pooled_text
from vepscope.paradigms.multifocal.indices import describe_latency, is_unreliable
from vepscope.paradigms.multifocal.visits import Course

NO_NORMS = Message(
    "There are no norms for this stimulus, so each eye is set only against the other. A loss or a "
    "delay that both eyes share cannot be seen."
)
UNRELIABLE = Message(
    "Low reliability: the responses are faint, or much time was lost. That no cluster is found "
    "in a place says little."
)
MODES = {
    "m-sequence": Message("m-sequence"),
    "pulse": Message("pattern pulses"),
    "sequential": Message("one at a time"),
}


def describe(analysis: Analysis) -> list[str]:
    return ["", *describe_field(analysis.findings["field"])]


def summary(analysis: Analysis) -> list[tuple[str, str, str, str, str]]:
    field = analysis.findings["field"]
    return [(eye.eye, "dartboard", "", "", describe_finding(field, eye)) for eye in field.eyes]


describe_outlook = pooled_text.describe_outlook


def describe_stimulus(protocol: Protocol) -> list[str]:
    table = protocol.multifocal
    assert table
    return [tr("{n} sectors", n=len(table.shown_sectors)), tr(MODES[table.mode])]


def describe_field(field: Field) -> list[str]:
    rows = []
    for eye in field.eyes:
        rows.append(
            f"{describe_eye(eye.eye)}: {describe_finding(field, eye)}. {describe_time(eye)}."
        )
        if pooled := field.pooled_of(eye.eye):
            rows.append(f"  {pooled_text.describe_level(pooled)}")
        if eye.latency_ms:
            rows.append(f"  {tr('Latency')}: {describe_latency(eye)}.")
    if field.pooled:
        table = pooled_text.region_rows(field)
        rows += ["".join(f"  {cell:28}" for cell in row).rstrip() for row in table]
    rows += describe_clusters(field)
    rows += [tr(UNRELIABLE)] * (bool(field.plots) and is_unreliable(field))
    return [*rows, *describe_details(field)]


def describe_details(field: Field) -> list[str]:
    rows = [tr(pooled_text.KEY, channel=eye.channel) for eye in field.pooled[:1]]
    if delays_ms := [pair.delay_ms for pair in field.between_eyes if pair.delay_ms is not None]:
        rows.append(
            tr(
                "Right eye later than left by {ms:+.1f} ms: the median of {n} sectors.",
                ms=np.median(delays_ms),
                n=len(delays_ms),
            )
        )
    for eye in field.eyes:
        silent = [sector.number for sector in eye.sectors if not sector.response_present]
        # Where single sectors are too faint, a list of the silent ones would read as a loss.
        too_faint = (pooled := field.pooled_of(eye.eye)) and pooled.finest_level != "sector"
        if 0 < len(silent) < len(eye.sectors) and not too_faint:
            none = tr("None detected in sectors {numbers}.", numbers=number_ranges(silent))
            rows.append(f"{describe_eye(eye.eye)}: {none}")
    if "ratio" in field.overall:
        rows.append(
            tr(
                "Healthy eyes are allowed to differ by at least {sector:.1f} dB and {ms:g} ms in a "
                "sector, and {whole:.1f} dB and {whole_ms:g} ms as a whole (SDs), beside this "
                "test's own noise.",
                sector=20 * SECTOR_SD,
                ms=SECTOR_SD_MS,
                whole=20 * SIZE_ALLOWANCE.whole,
                whole_ms=DELAY_ALLOWANCE.whole,
            )
        )
    return [*rows, f"SNR: {translate(field.snr_convention)}."]


def describe_course(course: Course) -> list[str]:
    rows = [
        tr("Against the first comparable visit, of {day}:", day=f"{course.visits[0][0]:%Y-%m-%d}")
    ]
    for change in course.changes:
        parts = [describe_changed(change.sectors)]
        if course.visits[-1][1].pooled and not any(change.sectors.values()):
            parts = [tr("single sectors cannot show a change; compare the pooled size and P100")]
        if trend := course.trend_db_per_year(change.eye):
            parts.append(
                tr("trend {db:+z.1f} ± {reach:.1f} dB a year", db=trend[0], reach=trend[1])
            )
        rows.append(f"{describe_eye(change.eye)}: {'; '.join(parts)}.")
    return rows


def describe_finding(field: Field, eye: EyeField) -> str:
    if pooled := field.pooled_of(eye.eye):
        return f"{pooled_text.describe_pooled(pooled)}; {describe_responses(eye)}"
    return describe_responses(eye)


def describe_responses(eye: EyeField) -> str:
    if not eye.sectors:
        return tr("too little data for a map")
    return tr(
        "{n} of {total} sectors respond, median SNR {snr:.1f}",
        n=sum(sector.response_present for sector in eye.sectors),
        total=len(eye.sectors),
        snr=np.median([sector.snr for sector in eye.sectors]),
    )


def describe_time(eye: EyeField, *, live: bool = False) -> str:
    causes = ", ".join(f"{translate(cause)} {s:.1f} s" for cause, s in eye.rejected_s.items())
    used = tr("{s:.0f} s used", s=eye.recorded_s)
    if live and eye.needed_s is not None:
        more = tr("about {s:.0f} s more would decide it", s=10 * np.ceil(eye.needed_s / 10))
        used += "; " + (more if eye.needed_s else tr("enough"))
    if eye.poor_channels:
        used += "; " + tr("dead or noisy: {names}", names=", ".join(eye.poor_channels))
    return tr("{used}; rejected: {causes}", used=used, causes=causes) if causes else used


def describe_clusters(field: Field) -> list[str]:
    """The first line is the finding."""
    limits = pooled_text.describe_limits(field) if field.pooled else []
    if not field.plots:
        return limits or [
            tr("Nothing is compared: that needs both eyes, or the laboratory's norms.")
        ]
    notes = [tr(NO_NORMS)] * (field.norms is None)
    notes += [
        tr("{eye}: not set against the norms on its own.", eye=describe_eye(eye.eye))
        for eye in field.eyes
        if field.norms and eye.eye not in field.plots
    ]
    if field.norms is None:
        found, clear = (
            tr("Clusters in which the eyes differ:"),
            tr("In no cluster do the eyes differ."),
        )
    else:
        found = tr("Clusters outside the norms “{name}”:", name=field.norms)
        clear = tr("No cluster lies outside the norms “{name}”.", name=field.norms)
    clusters = [f"  {_describe_cluster(cluster)}" for cluster in field.clusters]
    return [found, *clusters, *limits, *notes] if clusters else [*(limits or [clear]), *notes]


def describe_sector(sector: SectorResult) -> str:
    size = f"{sector.channel}, SNR {sector.snr:.1f}"
    if sector.latency_ms is not None and sector.latency_ci_ms:
        low_ms, high_ms = sector.latency_ci_ms
        latency = f"{sector.latency_ms:.0f} ms ({low_ms:.0f}–{high_ms:.0f})"
        return f"{sector.amplitude_uv:.2f} µV, {latency}, {size}"
    if sector.phase_deg is not None:
        return f"{sector.amplitude_uv:.2f} µV, {sector.phase_deg:.0f}°, {size}"
    return f"{tr('No response detected')}, {size}"


def _describe_cluster(cluster: Cluster) -> str:
    what = {"ratio": tr("smaller than the other eye"), "delay": tr("later than the other eye")}
    return tr(
        "{eye}, {half}: {what} in sectors {numbers}",
        eye=describe_eye(cluster.eye),
        half=tr("upper field") if cluster.hemifield == "upper" else tr("lower field"),
        what=what.get(cluster.plot) or (tr("late") if "latency" in cluster.plot else tr("small")),
        numbers=number_ranges(cluster.sectors),
    )
