"""The questions of `vepscope setup`."""

from collections.abc import Mapping
from typing import Any

import typer

from vepscope.errors import VepscopeError
from vepscope.recording.commissioning import questions
from vepscope.recording.commissioning.questions import QUESTIONS, Question
from vepscope.recording.commissioning.rig_file import Tables
from vepscope.recording.commissioning.survey import Survey


def describe_survey(found: Survey) -> str:
    lists = {
        "Screens": [f"{index}: {w} × {h}" for index, (w, h) in enumerate(found.screens)],
        "Serial ports": [f"{device} ({about})" for device, about in found.ports],
        "Cameras": [f"{index}: {w} × {h}" for index, w, h in found.cameras],
        "LSL streams": [f"{name} ({n} channels, {hz:g} Hz)" for name, n, hz in found.streams],
    }
    rows = [f"{title}: {'; '.join(items) or 'none'}" for title, items in lists.items()]
    return "\n".join(rows + found.notes)


class Interview:
    """Takes each answer from the options `given`, or else asks for it if someone is there."""

    def __init__(self, found: Survey, given: Mapping[str, Any], can_ask: bool) -> None:
        self._found = found
        self._given = given
        self._can_ask = can_ask

    def tables(self) -> Tables:
        tables = dict(questions.screen_tables(self._found, self._ask))
        kind = self._ask("amplifier", QUESTIONS["amplifier"])
        if kind != "virtual":
            tables |= questions.trigger_tables(self._found, self._ask)
        wired = bool(tables.get("triggers", {}).get("port"))
        return tables | dict(
            questions.amplifier_tables(self._found, kind, self._ask, has_arduino=wired)
        )

    def _ask(self, name: str, question: Question) -> Any:
        """A default is only ever a suggestion to a person."""
        name = name.removeprefix("lsl_")
        answer, among = self._given[name], question.among
        if answer is None and (question.optional or (question.default == "" and not self._can_ask)):
            return None
        choices = ", ".join(map(str, among))
        while answer is None or (among and answer not in among):
            if not self._can_ask:
                raise VepscopeError(
                    "Give --{option}: {question}.{choices}",
                    option=name.replace("_", "-"),
                    question=question.text,
                    choices=f" Choose from {choices}." * bool(among),
                )
            text = f"{question.text} ({choices})" if among else str(question.text)
            answer = typer.prompt(text, question.default, type=question.kind, err=True)
        return answer
