"""What is asked to describe a room, in a terminal or in the application, and its tables."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, get_args

from acquisition.biopac.presets import list_presets
from acquisition.messages import Message
from vepscope.errors import VepscopeError
from vepscope.recording.commissioning.rig_file import Tables
from vepscope.recording.commissioning.survey import Survey
from vepscope.storage.rig import AmplifierKind

AMPLIFIERS = get_args(AmplifierKind)
UNITS = ("V", "mV", "uV")
_INION, _EYES = ("Mid", "Left", "Right"), ("RE", "LE")


class Question(NamedTuple):
    """An `optional` one is answered with None unless its answer is given unasked."""

    text: str
    kind: type = str
    among: tuple[Any, ...] = ()
    default: Any = None
    optional: bool = False


QUESTIONS = {
    "screen": Question(Message("The patient's screen"), int),
    "width_cm": Question(Message("Width of its picture in cm, by ruler"), float),
    "height_cm": Question(Message("Height of its picture in cm"), float),
    "distance_cm": Question(Message("From the eye to the screen in cm"), float),
    "near_cm": Question(Message("A nearer seat for field maps, in cm"), float, optional=True),
    "amplifier": Question(Message("Amplifier"), among=AMPLIFIERS),
    "port": Question(Message("The Arduino's port, or none")),
    "stream": Question(Message("The EEG stream")),
    "trigger": Question(Message("Its trigger channel")),
    "lsl_host": Question(Message("The computer that sends it, if another"), optional=True),
    "lsl_unit": Question(Message("Its unit, if it states none"), among=UNITS, optional=True),
    "eeg": Question(Message("Its EEG channels, the midline one first"), optional=True),
    "channels": Question(Message("Names of analog inputs 1, 2, ..."), default="Oz,O1,O2"),
    "photodiode": Question(Message("The photodiode's channel"), optional=True),
    "library": Question(Message("The path of mpdev.dll")),
    "device_code": Question(Message("The MP36's code in mpdev.h"), int),
    "preset_file": Question(Message("BIOPAC's file of channel presets"), default=""),
    "preset": Question(Message("The EEG's preset, which sets gain and filters")),
    "unit": Question(Message("Their unit in AcqKnowledge"), among=UNITS),
    "host": Question(Message("The computer that runs AcqKnowledge"), default="127.0.0.1"),
}
ASKED_OF = {
    "lsl": ("stream", "trigger", "eeg", "lsl_unit", "lsl_host"),
    "biopac-api": ("channels", "photodiode", "library", "device_code", "preset_file", "preset"),
    "biopac-ndt": ("channels", "photodiode", "unit", "host"),
}

# Is given a question's name, and the question with what is known of its answer.
Ask = Callable[[str, Question], Any]


def _answer(ask: Ask, name: str, **known: Any) -> Any:
    return ask(name, QUESTIONS[name]._replace(**known))


def screen_tables(found: Survey, ask: Ask) -> Tables:
    if not found.screens:
        raise VepscopeError("No screen was found. Run this from the recording room's desktop.")
    numbers = tuple(range(len(found.screens)))
    index = _answer(ask, "screen", among=numbers, default=numbers[-1], optional=len(numbers) < 2)
    width_px, height_px = found.screens[index or 0]
    screen = {"index": index or 0, "width_px": width_px, "height_px": height_px}
    screen |= {name: _answer(ask, name) for name in ("width_cm", "height_cm", "distance_cm")}
    near_cm = _answer(ask, "near_cm")
    return {
        "screen": screen,
        "stations": [{"name": "near", "distance_cm": near_cm}] * bool(near_cm),
    }


def trigger_tables(found: Survey, ask: Ask) -> Tables:
    port = _answer(ask, "port", default=found.ports[0][0] if found.ports else "none")
    return {"triggers": {"port": None if port.lower() == "none" else port}}


def amplifier_tables(found: Survey, kind: str, ask: Ask, *, has_arduino: bool) -> Tables:
    """With the standard montages, each of which takes the same inputs."""
    eeg: Sequence[str] = ()
    table: dict[str, Any] = {}
    if kind == "lsl":
        sampled = [name for name, _, rate_hz in found.streams if rate_hz]
        table["stream"] = _answer(ask, "stream", default=sampled[0] if sampled else None)
        table["trigger_channel"] = _answer(ask, "trigger", optional=not has_arduino)
        host, eeg = _answer(ask, "lsl_host"), _names(_answer(ask, "eeg") or "")
        table |= {"unit": _answer(ask, "lsl_unit"), "hosts": [host] if host else None}
    elif kind.startswith("biopac"):
        names, light = _names(_answer(ask, "channels")), _answer(ask, "photodiode")
        eeg = [name for name in names if name != light]
        names += [light] * bool(light and light not in names)
        table, each = _biopac(kind, ask)
        plain = {"unit": "V"} if "unit" in each else {}
        table["channels"] = [
            {"input": number, "name": name, **(plain if name == light else each)}
            for number, name in enumerate(names, start=1)
        ]
    montages: list[dict[str, Any]] = [{"name": "oz"}] * bool(eeg)
    for name, sites in (("inion", _INION), ("perg", _EYES)) if eeg else ():
        n = min(len(sites), len(eeg))
        montages.append({"name": name, "eeg": list(sites[:n]), "inputs": list(eeg[:n])})
    if len(eeg) >= 3:
        montages.append({"name": "perg-oz", "eeg": [*_EYES, "Oz"], "inputs": list(eeg[:3])})
    signals = {"eeg": list(eeg) or None, "midline": eeg[0] if kind == "lsl" and eeg else None}
    return {"amplifier": {"kind": kind, **table}, "signals": signals, "montages": montages}


def _biopac(kind: str, ask: Ask) -> tuple[dict[str, Any], dict[str, Any]]:
    """The table's own keys, and those of each EEG channel."""
    if kind == "biopac-ndt":
        each = {"unit": _answer(ask, "unit")}
        return {"host": _answer(ask, "host")}, each
    table = {name: _answer(ask, name) for name in ("library", "device_code", "preset_file")}
    if not table["preset_file"]:  # The rig's check then says that its inputs lack one.
        return table | {"preset_file": None}, {}
    table["preset_file"] = str(Path(table["preset_file"]).absolute())
    presets = tuple(uid for uid, _ in list_presets(Path(table["preset_file"])))
    if not presets:
        raise VepscopeError(
            "{path} holds no preset in mV or µV. Without one, an input is not set up for EEG.",
            path=table["preset_file"],
        )
    return table, {"preset": _answer(ask, "preset", among=presets)}


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]
