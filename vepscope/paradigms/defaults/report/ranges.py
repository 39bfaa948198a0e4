"""The main peak against the reference range, and against the other eye."""

from collections.abc import Iterator

from reportlab.platypus import Flowable

from vepscope.drawing.page.parts import WIDTH_MM, spread
from vepscope.drawing.page.type import ALERT, BODY, INK, NOTE, URGENT, paragraph, style
from vepscope.language import tr, translate
from vepscope.paradigms.defaults.reference import eye_difference, printed_ratio, standing
from vepscope.paradigms.defaults.report.panel import Panel
from vepscope.paradigms.interface.sheet import Sheet
from vepscope.storage.review import Limits, Reference


def standings(panel: Panel) -> list[Flowable]:
    trace, limits = panel.trace, panel.limits
    if not trace or not (peak := trace.main) or not limits or trace.needs_confirmation:
        return []
    latency = {
        "below": (tr("▼ Latency below range"), URGENT),
        "within": (tr("Latency within range"), BODY),
        "above": (tr("▲ Latency above range"), URGENT),
    }.get(standing(peak.latency_ms, limits.latency_ms) if limits.latency_ms else "", ("", BODY))
    amplitude = {
        "below": (tr("▼ Amplitude below range"), URGENT),
        "within": (tr("Amplitude within range"), BODY),
        "above": (tr("▲ Amplitude above range"), URGENT),
    }.get(
        standing(peak.amplitude_uv, limits.amplitude_uv) if limits.amplitude_uv else "", ("", BODY)
    )
    return [spread(paragraph(*latency), *amplitude, panel.width_mm / 2, panel.width_mm)]


def between_eyes(sheet: Sheet, condition: str) -> Iterator[Flowable]:
    limits = sheet.reference.limits.get(condition)
    eyes = {t.result.eye: t for t in sheet.traces if t.result.condition == condition}
    right, left = (
        eyes[eye].result.steady_state if eye in eyes else None for eye in ("right", "left")
    )
    measured = [trace for trace in eyes.values() if trace.main or trace.result.steady_state]
    if len(measured) > 1 and any(trace.needs_confirmation for trace in measured):
        withheld = tr("The eyes are not compared: a result is flagged and has not been confirmed.")
        yield _difference(withheld, True, None)
    elif difference := eye_difference(sheet.traces, condition):
        parts = [tr("Left minus right: {ms:+z.1f} ms", ms=difference.latency_ms)]
        if difference.manual:
            parts.append(tr("manual"))
        limit_ms = limits.eye_difference_ms if limits else None
        beyond = limit_ms and difference.is_beyond(limit_ms)
        if beyond:
            parts.append(tr("▲ beyond range"))
        elif limit_ms and standing(difference.latency_ms, (-limit_ms, limit_ms)) != "within":
            parts.append(tr("uncertain by ±{ms:.1f} ms", ms=difference.noise_ms))
        elif limit_ms:
            parts.append(tr("within range"))
        yield _difference(", ".join(parts), bool(beyond), difference.amplitude_ratio)
    # Of responses that do not overlap, the fundamental may be mere noise.
    are_apart = all(trace.main and "overlap" not in trace.result.flags for trace in measured)
    if right and left and not (are_apart or any(trace.needs_confirmation for trace in measured)):
        lag_deg = (round(left.phase_deg) - round(right.phase_deg) + 180) % 360 - 180
        lag = tr("Phase lag, left minus right: {deg:+z.0f}°", deg=lag_deg)
        yield _difference(lag, False, printed_ratio(left.amplitude_uv, right.amplitude_uv, 2))
    if limits:
        yield paragraph(_describe_limits(sheet.reference, limits), NOTE)
    elif sheet.reference.source:
        yield paragraph(tr("No reference range holds for this condition."), NOTE)


def describe_reference(reference: Reference) -> str:
    if reference.source == "published":
        return tr(
            "A published range for adults, as given in a glaucoma thesis of the Universidad "
            "Autónoma de Aguascalientes. It is not this laboratory's own, and takes no account of "
            "age, screen or electrodes. It is used only for pattern reversal at 2 a second with 1° "
            "checks, high contrast and a field of 15° or more."
        )
    if reference.source == "laboratory":
        return tr(
            "The laboratory's own norms for this stimulus: {name}, from {n} people.",
            name=reference.name,
            n=reference.n_people,
        )
    return f"{tr('No values are compared.')} {translate(reference.reason)}"


def _difference(timing: str, urgent: bool, ratio: float | None) -> Flowable:
    line = paragraph(timing, style(9, True, ALERT if urgent else INK))
    if not ratio:
        return line
    sizes = tr("Amplitude, left over right: {ratio:.2f}", ratio=ratio)
    return spread(line, sizes, BODY, 120, WIDTH_MM)


def _describe_limits(reference: Reference, limits: Limits) -> str:
    parts = []
    if limits.latency_ms:
        parts.append("{:g}–{:g} ms".format(*(round(ms, 1) for ms in limits.latency_ms)))
    if limits.amplitude_uv:
        parts.append("{:g}–{:g} µV".format(*(round(uv, 1) for uv in limits.amplitude_uv)))
    if limits.eye_difference_ms is not None:
        parts.append(tr("eyes within {ms:g} ms", ms=round(limits.eye_difference_ms, 1)))
    if limits.latency_doubt_ms is not None:
        parts.append(tr("latency limits good to ±{ms:.1f} ms", ms=limits.latency_doubt_ms))
    if limits.is_adjusted:
        parts.append(tr("for this age and sex"))
    if reference.source == "laboratory":
        return tr("Laboratory's range: {limits}", limits=", ".join(parts))
    return tr(
        "Published range: {limits}. For adults, from a thesis of the Universidad Autónoma de "
        "Aguascalientes; not this laboratory's own.",
        limits=", ".join(parts),
    )
