"""The questions of `vepscope setup`."""

from collections.abc import Mapping
from typing import Any

import typer

from acquisition.drivers import Question, amplifiers, outputs
from vepscope.errors import VepscopeError
from vepscope.recording.commissioning import questions
from vepscope.recording.commissioning.questions import QUESTIONS, parse_answer
from vepscope.recording.commissioning.rig_file import Tables
from vepscope.recording.commissioning.survey import Survey

# Options that answer an amplifier's question of that name. `--set` answers any.
_AMPLIFIER_OPTIONS = (
    *("stream", "trigger", "eeg", "unit", "host", "channels", "photodiode"),
    *("library", "device_code", "preset_file", "preset"),
)


def describe_survey(found: Survey) -> str:
    lists = {
        "Screens": [f"{index}: {w} × {h}" for index, (w, h) in enumerate(found.screens)],
        "Serial ports": [f"{device} ({about})" for device, about in found.ports],
        "Cameras": [f"{index}: {w} × {h}" for index, w, h in found.cameras],
        "LSL streams": [f"{name} ({n} channels, {hz:g} Hz)" for name, n, hz in found.streams],
        "Amplifier drivers": list(amplifiers()),
    }
    rows = [f"{title}: {'; '.join(items) or 'none'}" for title, items in lists.items()]
    return "\n".join(rows + found.notes)


class Interview:
    """Takes each answer from the options `given`, or else asks for it if someone is there."""

    def __init__(self, found: Survey, given: Mapping[str, Any], can_ask: bool) -> None:
        self._found = found
        self._given = given
        self._can_ask = can_ask
        self._set = dict(each.partition("=")[::2] for each in given.get("answers") or ())

    def tables(self) -> Tables:
        tables = dict(questions.screen_tables(self._found, self._ask))
        kind = self._ask("amplifier", QUESTIONS["amplifier"])
        if not amplifiers()[kind].is_virtual:
            tables |= questions.trigger_tables(self._found, self._ask)
        triggers = tables.get("triggers", {})
        wired = any(triggers.get(key) and each.drives_lines for key, each in outputs().items())
        tables |= questions.amplifier_tables(self._found, kind, self._ask_driver, has_arduino=wired)
        if self._set:
            raise VepscopeError("No question is called {name}. Check --set.", name=min(self._set))
        return tables

    def _ask_driver(self, name: str, question: Question) -> Any:
        option = {"trigger_channel": "trigger", "hosts": "host"}.get(name, name)
        has_option = option in _AMPLIFIER_OPTIONS and f"amplifier.{name}" not in self._set
        return self._ask(option if has_option else f"amplifier.{name}", question)

    def _ask(self, name: str, question: Question) -> Any:
        """A default is only ever a suggestion to a person."""
        text, may_be_blank = self._set.pop(name, self._given.get(name)), question.default == ""
        if text is None and (not self._can_ask if may_be_blank else question.optional):
            return None
        choices = ", ".join(map(str, question.among))
        while (answer := parse_answer(question, "" if text is None else str(text))) is None:
            if text == "" and (may_be_blank or question.optional):
                break
            if not self._can_ask:
                raise VepscopeError(
                    "Give --{option}: {question}.{choices}",
                    option=f"set {name}=VALUE" if "." in name else name.replace("_", "-"),
                    question=question.text,
                    choices=f" Choose from {choices}." if choices else "",
                )
            prompt = f"{question.text} ({choices})" if choices else str(question.text)
            text = typer.prompt(prompt, question.default, type=str, err=True)
        return answer
