"""The norms in an archive: keep, list, describe, send and take in."""

from datetime import datetime
from pathlib import Path

from vepscope.errors import VepscopeError
from vepscope.language import tr, translate
from vepscope.paradigms.defaults.wording.placement import title_of
from vepscope.storage.archive import Archive
from vepscope.storage.norms import GOOD_PEOPLE, NORMS, Limits, Norms
from vepscope.storage.private import private_folder
from vepscope.storage.records import read_record, write_record


def keep(archive: Archive, norms: Norms) -> Path:
    path = private_folder(archive.root / NORMS) / f"{datetime.now():%Y%m%d-%H%M%S-%f}.json"
    write_record(path, norms)
    return path


def kept(root: Path) -> dict[Path, Norms]:
    return {path: read_record(Norms, path) for path in sorted((root / NORMS).glob("*.json"))}


def take_in(archive: Archive, path: Path) -> Path:
    norms = read_record(Norms, path)
    if norms in kept(archive.root).values():
        raise VepscopeError("The archive already has the norms “{name}”.", name=norms.name)
    return keep(archive, norms)


def send(norms: Norms, path: Path) -> None:
    """Sessions are named after patients' codes, so their names stay here."""
    unnamed = tuple(each.model_copy(update={"session": ""}) for each in norms.left_out)
    write_record(path, norms.model_copy(update={"left_out": unnamed}))


def describe_norms(norms: Norms) -> list[str]:
    lines = [
        f"{norms.name}: {title_of(norms.protocol)}",
        tr("From {n} people, on {day}.", n=norms.n_people, day=norms.made[:10]),
    ]
    lines += [tr("They are simulated, and hold for no patient.")] if norms.simulated else []
    if norms.n_people < GOOD_PEOPLE:
        lines.append(tr("Limits from fewer than {n} people are rough.", n=GOOD_PEOPLE))
    bound = [", ".join(norms.channels), norms.montage or ""]
    bound += [f"{norms.distance_cm:g} cm"] if norms.distance_cm else []
    bound += ["{:g}–{:g} Hz".format(*norms.band_hz)]
    lines.append(tr("They hold for: {what}.", what="; ".join(filter(None, bound))))
    for name, limits in norms.conditions.items():
        lines += [f"{name}: {line}" for line in _describe_limits(limits)]
    if (field := norms.field) and field.latency:
        mean_ms, reach_ms = field.latency.mean, 1.96 * field.latency.sd
        lines.append(
            tr(
                "An eye's latency: {low:.0f}–{high:.0f} ms.",
                low=mean_ms - reach_ms,
                high=mean_ms + reach_ms,
            )
        )
    if field:
        lines.append(
            tr("An eye's size: within {db:.1f} dB of the mean.", db=39.2 * field.height_sd)
        )
    for each in norms.left_out:
        name = each.session or tr("A session")
        lines.append(tr("{name} is left out: {why}.", name=name, why=translate(each.why)))
    return lines


def _describe_limits(limits: Limits) -> list[str]:
    ranges = "{:.1f}–{:.1f} ms, {:.1f}–{:.1f} µV".format(*limits.latency_ms, *limits.amplitude_uv)
    if limits.eye_difference_ms is not None:
        ranges += ", " + tr("eyes within {ms:g} ms", ms=round(limits.eye_difference_ms, 1))
    lines = [ranges]
    if limits.latency_doubt_ms is not None:
        lines.append(
            tr(
                "each limit is good to ±{ms:.1f} ms or ±{share:.0%} (90%)",
                ms=limits.latency_doubt_ms,
                share=limits.amplitude_doubt,
            )
        )
    if adjusted := limits.adjusted:
        lines.append(
            tr(
                "adjusted from {low} to {high} years: {decade:+z.1f} ms a decade, "
                "{male:+z.1f} ms in men",
                low=adjusted.ages_years[0],
                high=adjusted.ages_years[1],
                decade=10 * adjusted.latency_ms.per_year,
                male=adjusted.latency_ms.if_male,
            )
        )
    return lines
