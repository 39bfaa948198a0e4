"""Who was tested, with what stimulus and on what rig, in words."""

from dataclasses import astuple

from acquisition.messages import Message
from stimulus.protocol import Protocol
from vepscope.language import tr, translate
from vepscope.paradigms.defaults.wording import text
from vepscope.paradigms.defaults.wording.placement import montage_title
from vepscope.paradigms.interface.findings import Analysis
from vepscope.paradigms.interface.paradigm import Paradigm
from vepscope.storage.folder import AnyInfo, FiledInfo
from vepscope.storage.visit import Visit
from vepscope.version import __version__

SEXES = {"female": Message("female"), "male": Message("male"), "other": Message("other sex")}


def describe_patient(visit: Visit) -> str:
    parts = []
    if patient := visit.patient:
        if patient.age_years is not None:
            parts.append(tr("{age} years", age=patient.age_years))
        if patient.sex:
            parts.append(tr(SEXES[patient.sex]))
        if patient.acuity_right or patient.acuity_left:
            right, left = patient.acuity_right or "–", patient.acuity_left or "–"
            parts.append(tr("acuity: right {right}, left {left}", right=right, left=left))
        if patient.correction:
            parts.append(tr("correction: {correction}", correction=patient.correction))
    if visit.consent is not None:
        parts.append(tr("consent given") if visit.consent else tr("NO CONSENT RECORDED"))
    if visit.photosensitive_epilepsy == "yes":
        parts.append(tr("PHOTOSENSITIVE EPILEPSY"))
    elif visit.photosensitive_epilepsy == "unknown":
        parts.append(tr("photosensitive epilepsy not ruled out"))
    if visit.operator:
        parts.append(tr("operator: {name}", name=visit.operator))
    return " · ".join(parts)


def describe_condition(protocol: Protocol | None, name: str) -> str:
    """Its half of the field, or the size of its checks, if it has any."""
    for condition in protocol.conditions if protocol else ():
        if condition.name == name and condition.half:
            return tr("left half") if condition.half == "left" else tr("right half")
        if condition.name == name and condition.check_deg:
            return tr("{deg:g}° checks", deg=condition.check_deg)
    return name


def describe_stimulus(paradigm: Paradigm, protocol: Protocol | None, info: AnyInfo | None) -> str:
    if isinstance(info, FiledInfo):
        return _describe_filed_stimulus(paradigm, info)
    if protocol is None:
        return tr("Not known: the file does not say.")
    parts = [tr("Protocol {name}", name=protocol.name)]
    parts += paradigm.text.describe_stimulus(protocol)
    if not protocol.stimulus.cued:
        parts.append(tr("{hz:.3g} a second", hz=info.rate_hz if info else protocol.rate_hz))
    if protocol.jitter_ms:
        parts.append(tr("jitter {ms:g} ms", ms=protocol.jitter_ms))
    if protocol.on_ms:
        parts.append(tr("on for {ms:g} ms", ms=protocol.on_ms))
    if protocol.field_deg:
        parts.append(tr("field {deg:g}°", deg=protocol.field_deg))
    if protocol.stimulus.patterned:
        parts.append(tr("contrast {share:.0%}", share=protocol.contrast))
    parts.append(tr("{n} × {s:g} s per eye and condition", n=protocol.runs, s=protocol.run_s))
    if protocol.stop:
        parts.append(tr("each run ending once the answer is clear"))
    if info:
        screen = info.rig.screen
        parts.append(
            tr("{hz:.1f} Hz screen at {cm:g} cm", hz=info.refresh_hz, cm=screen.distance_cm)
        )
        if screen.white_cd_m2 is None:
            parts.append(tr("luminance not measured"))
        else:
            white, black = screen.white_cd_m2, screen.black_cd_m2
            parts.append(tr("white {white:g}, black {black:g} cd/m²", white=white, black=black))
    return ", ".join(parts) + "."


def _describe_filed_stimulus(paradigm: Paradigm, info: FiledInfo) -> str:
    stated = None if info.sectors_shown else info.protocol
    parts = [describe_stimulus(paradigm, stated, None)]
    if stated:
        parts.append(tr("That protocol was named on filing. The screen is not known."))
    elif info.protocol:
        parts.append(
            tr(
                "The order of the sectors is from a list. Their places and sizes are assumed to be "
                "those of the protocol {name}.",
                name=info.protocol.name,
            )
        )
    if info.rate_hz:
        parts.append(tr("Its events come {hz:.3g} a second.", hz=info.rate_hz))
    return " ".join(parts)


def describe_reading(info: AnyInfo | None) -> str:
    """What was chosen in reading the file is among the warnings."""
    if not isinstance(info, FiledInfo):
        return ""
    reading = info.reading
    given = [
        f"{name} {','.join(map(str, value)) if isinstance(value, list) else value}"
        for name, value in reading.options.items()
    ]
    others = {k: v for k, v in reading.sha256.items() if k not in ("file", "samples")}
    given += [f"{name} (SHA-256 {digest[:12]}…)" for name, digest in others.items()]
    return tr(
        "A {suffix} file with the SHA-256 {digest}. Options: {options}.",
        suffix=reading.suffix,
        digest=reading.sha256.get("file", "–"),
        options="; ".join(given) or tr("none"),
    )


def describe_recording(info: AnyInfo, visit: Visit) -> str:
    rig, parts = info.rig, []
    if rig is None:
        parts.append(tr("Amplifier and electrodes not known"))
    else:
        parts += filter(None, [rig.name, translate(rig.amplifier.on_report) or rig.amplifier.kind])
    if rig and rig.montage:
        parts.append(tr("montage {name}", name=montage_title(rig.montage.name)))
    if info.layout:
        names = ", ".join(info.layout.eeg)
        parts.append(tr("{names} at {hz:g} Hz", names=names, hz=info.layout.sfreq_hz))
    impedances = ", ".join(f"{name} {kohm:g}" for name, kohm in visit.impedances_kohm.items())
    if impedances:
        return f"{', '.join(parts)}. {tr('Impedances in kΩ: {values}.', values=impedances)}"
    return f"{', '.join(parts)}. {tr('Impedances not recorded.')}"


def describe_calibration(analysis: Analysis, info: AnyInfo | None) -> str:
    sentence = f"{translate(text.describe_timing(analysis.timing))}."
    if info and info.rig and analysis.timing.calibrated and (date := info.rig.calibration.date):
        return f"{sentence} {tr('Rig calibrated on {date}.', date=date)}"
    return sentence


def describe_analysis(analysis: Analysis, reject_uv: float | None) -> str:
    parts = [text.describe_band(analysis)]
    if reject_uv:
        parts.append(tr("rejection beyond ±{uv:g} µV", uv=reject_uv))
    if channels := dict.fromkeys(result.channel for result in analysis.results):
        parts.append(tr("channel {name}", name=", ".join(channels)))
    if methods := dict.fromkeys(result.method for result in analysis.results):
        parts.append(tr("estimator {name}", name=", ".join(methods)))
    return ", ".join(parts) + "."


def describe_deviations(analysis: Analysis) -> str:
    if analysis.deviations is None:
        return ""
    rows = (map(translate, astuple(each)) for each in analysis.deviations)
    listed = "; ".join("{0}: {2} ({1})".format(*row) for row in rows) or tr("None found")
    caution = tr("The standard's values, in brackets, have not been checked against its text.")
    return f"{listed}. {caution}"


def describe_software(info: AnyInfo | None) -> str:
    if info and info.rig and info.software_version != __version__:
        return tr(
            "vepscope {now} (recorded with {then})", now=__version__, then=info.software_version
        )
    return f"vepscope {__version__}"
