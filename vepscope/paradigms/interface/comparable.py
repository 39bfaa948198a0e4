"""Which visits may share a line in a patient's history, and what that line is called."""

import textwrap
from typing import Any

from acquisition.messages import Message
from vepscope.language import tr
from vepscope.paradigms.interface.paradigm import paradigm_of, response_of
from vepscope.storage.folder import AnyInfo, FiledInfo

Setting = dict[str, Any]

# Any other setting of a protocol counts as part of the stimulus.
_NOT_STIMULUS = {
    *("format_version", "name", "description", "conditions", "eyes", "analysis", "stop"),
    *("title", "distance_cm", "montage"),  # What was used is in the session's rig.
    *("runs", "run_s", "lead_s", "rest_s", "eye_rest_s", "fixation_deg", "rate_hz"),
}
_SAME_WITHIN = {"rate_hz": 1.05, "white_cd_m2": 1.25, "recorded_s": 1.25, "distance_cm": 1.15}
_WORDS = {
    "check_deg": Message("{value:g}° checks"),
    "rate_hz": Message("{value:.3g} a second"),
    "contrast": Message("contrast {value:.0%}"),
    "field_deg": Message("{value:g}° field"),
    "jitter_ms": Message("jitter {value:g} ms"),
    "on_ms": Message("on for {value:g} ms"),
    "white_cd_m2": Message("white {value:g} cd/m²"),
    "band_hz": "{value} Hz",
    "recorded_s": Message("{value:.0f} s recorded"),
    "distance_cm": "{value:g} cm",
    "rig": Message("rig {value}"),
    "event": Message("event {value}"),
}


def setting_of(info: AnyInfo, content: dict[str, Any], condition: str) -> Setting:
    """Everything but the patient that moves a latency or an amplitude."""
    timing = content["timing"]
    # A steady-state sweep starts at the stimulus; a transient one has a baseline before it.
    transient = any(
        result["times_ms"][0] < -40 for result in content["results"] if result["times_ms"]
    )
    low_hz, high_hz = content["band_hz"]
    response = response_of(content["kind"])
    has_peak = transient or (isinstance(info, FiledInfo) and response.cortical)
    measured = {
        "peak": response.main if has_peak else "",
        "rate_hz": info.rate_hz,
        "band_hz": (float(low_hz), float(high_hz)),
        "rig": None,
    }
    if isinstance(info, FiledInfo):  # It joins only others of which as little is known.
        stated = info.protocol.stimulus.settings(info.protocol) if info.protocol else {}
        return {
            **stated,
            **measured,
            "kind": info.kind,
            "imported": info.protocol.name if info.protocol else True,
            "event": condition,
            "calibrated": bool(timing["calibrated"]),
            "amplifier_delay": True,
            "simulated": False,
        }
    rig, shown = info.rig, {item.name: item for item in info.protocol.conditions}[condition]
    simulated = bool(content["simulated"]) or rig.amplifier.is_simulated
    setting = {
        **info.protocol.model_dump(exclude={*_NOT_STIMULUS, info.protocol.kind, "table"}),
        **shown.model_dump(exclude={"name"}),
        **info.protocol.stimulus.settings(info.protocol),
        **measured,
        "white_cd_m2": rig.screen.white_cd_m2,
        # No calibration holds for frames that were not locked to the screen.
        "calibrated": bool(timing["calibrated"]) and (rig.screen.vsync or simulated),
        "amplifier_delay": rig.calibration.amplifier_delay_ms is not None,
        "simulated": simulated,
    }
    if not (setting["calibrated"] and setting["amplifier_delay"]):
        # An unknown delay is the same only on the same equipment.
        parts = (rig.name, rig.amplifier.kind, timing["triggers"], f"{info.refresh_hz:.0f} Hz")
        setting["rig"] = " ".join(filter(None, parts))
    return setting


def comparable(one: Setting, other: Setting) -> bool:
    return all(_same(key, one.get(key), other.get(key)) for key in {*one, *other})


def _same(key: str, one: Any, other: Any) -> bool:
    if key in _SAME_WITHIN and one and other:
        return max(one, other) / min(one, other) <= _SAME_WITHIN[key]
    return one == other


def label_of(setting: Setting, everything: list[Setting]) -> str:
    """The stimulus, and whatever sets it apart from the patient's others of its kind."""
    is_imported = "imported" in setting
    kin = [other for other in everything if other["kind"] == setting["kind"]]
    kin = [other for other in kin if ("imported" in other) == is_imported]
    paradigm = paradigm_of(setting["kind"])
    words = [tr(paradigm.short_title or paradigm.title)] if setting["kind"] else []
    words += [tr("imported, stimulus not recorded")] * is_imported
    for key in dict.fromkeys([*_WORDS, *setting]):
        if key in ("kind", "peak", "calibrated", "amplifier_delay", "simulated", "imported"):
            continue
        values = [other.get(key) for other in kin if key != "rig" or other["rig"]]
        value = setting.get(key)
        if value and (key == "check_deg" or not all(_same(key, value, it) for it in values)):
            other = textwrap.shorten(f"{key} {value}", 40, placeholder="…")
            value = "{:g}–{:g}".format(*value) if key == "band_hz" else value
            words.append(tr(_WORDS[key], value=value) if key in _WORDS else other)
    if not setting["calibrated"]:
        words.append(tr("uncalibrated"))
    elif not setting["amplifier_delay"]:
        words.append(tr("with the amplifier's delay"))
    if setting["simulated"]:
        words.append(tr("simulated"))
    return ", ".join(words)
