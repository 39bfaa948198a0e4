"""What is asked to describe a room, in a terminal or in the application, and its tables."""

from collections.abc import Callable
from typing import Any

from acquisition.drivers import Answers, Attached, Driver, Question, amplifiers, outputs
from acquisition.messages import Message
from vepscope.errors import VepscopeError
from vepscope.recording.commissioning.rig_file import Tables
from vepscope.recording.commissioning.survey import Survey

_INION, _EYES = ("Mid", "Left", "Right"), ("RE", "LE")

QUESTIONS = {
    "screen": Question(Message("The patient's screen"), int),
    "width_cm": Question(Message("Width of its picture in cm, by ruler"), float),
    "height_cm": Question(Message("Height of its picture in cm"), float),
    "distance_cm": Question(Message("From the eye to the screen in cm"), float),
    "near_cm": Question(Message("A nearer seat for field maps, in cm"), float, optional=True),
    "amplifier": Question(Message("Amplifier"), among=tuple(amplifiers())),
}

# Is given a question's name and the question, and returns the answer.
Ask = Callable[[str, Question], Any]


def parse_answer(question: Question, text: str) -> Any:
    """None if `text` is blank, or is no answer to the question."""
    try:
        answer = question.kind(text.replace(",", ".") if question.kind is float else text)
    except ValueError:
        return None
    return answer if text and answer in (question.among or [answer]) else None


def screen_tables(found: Survey, ask: Ask) -> Tables:
    if not found.screens:
        raise VepscopeError("No screen was found. Run this from the recording room's desktop.")
    numbers = tuple(range(len(found.screens)))
    choice = QUESTIONS["screen"]._replace(among=numbers, default=numbers[-1])
    index = ask("screen", choice._replace(optional=len(numbers) < 2))
    width_px, height_px = found.screens[index or 0]
    screen = {"index": index or 0, "width_px": width_px, "height_px": height_px}
    screen |= {key: ask(key, QUESTIONS[key]) for key in ("width_cm", "height_cm", "distance_cm")}
    near_cm = ask("near_cm", QUESTIONS["near_cm"])
    return {
        "screen": screen,
        "stations": [{"name": "near", "distance_cm": near_cm}] * bool(near_cm),
    }


def ask_driver(
    driver: type[Driver], found: Survey, ask: Ask, prefix: str = "", *, wired: bool = False
) -> Answers:
    streams = [name for name, _, rate_hz in found.streams if rate_hz]
    answers: Answers = {}
    for name, question in driver.questions(Attached(found.ports, streams, wired), answers):
        answers[name] = ask(prefix + name, question)
    return answers


def trigger_tables(found: Survey, ask: Ask) -> Tables:
    """An output is left out if its first answer is blank or `none`.

    The questions of one with a table of its own are named `<its key>.<name>`.
    """
    triggers: dict[str, Any] = {}
    for key, driver in outputs().items():
        answers = ask_driver(driver, found, ask, "" if driver.plain_key else f"{key}.")
        is_used = str(next(iter(answers.values()), None)).lower() != "none"
        table = driver.to_table(answers) if is_used else None
        triggers[key] = table[key] if table and driver.plain_key else table
    return {"triggers": triggers}


def trigger_answers(tables: Tables) -> Answers:
    """The reverse of `trigger_tables`."""
    answers = dict(tables.get("triggers", {}))
    for key, driver in outputs().items():
        if isinstance(table := answers.get(key), dict):
            answers |= {f"{key}.{name}": each for name, each in driver.to_answers(table).items()}
    return answers


def amplifier_tables(found: Survey, kind: str, ask: Ask, *, has_arduino: bool) -> Tables:
    """With the standard montages, each of which takes the same inputs."""
    driver = amplifiers().get(kind, Driver)  # The rig's validation refuses an unknown kind.
    answers = ask_driver(driver, found, ask, wired=has_arduino)
    table = driver.to_table(answers)
    eeg = table.pop("eeg", None) or []
    montages: list[dict[str, Any]] = [{"name": "oz"}] * bool(eeg)
    for name, sites in (("inion", _INION), ("perg", _EYES)) if eeg else ():
        n = min(len(sites), len(eeg))
        montages.append({"name": name, "eeg": list(sites[:n]), "inputs": eeg[:n]})
    if len(eeg) >= 3:
        montages.append({"name": "perg-oz", "eeg": [*_EYES, "Oz"], "inputs": eeg[:3]})
    signals = {"eeg": eeg or None, "midline": eeg[0] if eeg and "eeg" in answers else None}
    return {"amplifier": {"kind": kind, **table}, "signals": signals, "montages": montages}


def amplifier_answers(tables: Tables) -> Answers:
    """The reverse of `amplifier_tables`."""
    table, eeg = tables.get("amplifier", {}), tables.get("signals", {}).get("eeg", ())
    driver = amplifiers().get(table.get("kind"), Driver)
    return driver.to_answers(table | {"eeg": eeg})
