"""What the live BIOPAC drivers share: named analog inputs, and digital ones. Both count from 1."""

from collections.abc import Hashable, Sequence
from typing import Any

from pydantic import BaseModel, Field

from acquisition.drivers import AmplifierDriver, Answers, Attached, Question, Questions, name_list
from acquisition.messages import Message

TRIGGER_NAME = "TRIG"
# The most that any MP unit has, of either kind.
MAX_INPUTS = 16
EIGHT_LINES = tuple(range(1, 9))


class AnalogInput(BaseModel):
    model_config = AmplifierDriver.model_config

    input: int = Field(ge=1, le=MAX_INPUTS)
    name: str = Field(min_length=1)


class BiopacDriver(AmplifierDriver):
    """The answers `unit` and `preset` are those of each EEG input."""

    manufacturer = "BIOPAC"

    @classmethod
    def questions(cls, attached: Attached, answers: Answers) -> Questions:
        text = Message("Names of analog inputs 1, 2, ...")
        yield "channels", Question(text, name_list, default="Oz,O1,O2")
        yield "photodiode", Question(Message("The photodiode's channel"), optional=True)

    @classmethod
    def to_table(cls, answers: Answers) -> dict[str, Any]:
        table = dict(answers)
        names, light = list(table.pop("channels")), table.pop("photodiode")
        if light and light not in names:
            names.append(light)
        of_eeg = {key: table.pop(key) for key in ("unit", "preset") if key in table}
        of_light = {"unit": "V"} if "unit" in of_eeg else {}
        table["channels"] = [
            {"input": number, "name": name, **(of_light if name == light else of_eeg)}
            for number, name in enumerate(names, start=1)
        ]
        return table | {"eeg": [name for name in names if name != light]}

    @classmethod
    def to_answers(cls, table: dict[str, Any]) -> Answers:
        channels, eeg = table.get("channels") or [{}], table["eeg"]
        names = [each["name"] for each in channels if "name" in each]
        light = next((name for name in names if eeg and name not in eeg), None)
        return table | channels[0] | {"channels": names or None, "photodiode": light}


def check_wiring(channels: Sequence[AnalogInput], digital_inputs: Sequence[int]) -> None:
    names = [channel.name for channel in channels]
    if TRIGGER_NAME in names:
        raise ValueError(
            Message(
                "{trigger_name} names the digital inputs. Rename the analog channel.",
                trigger_name=TRIGGER_NAME,
            )
        )
    _check_distinct(Message("Channel name"), names)
    _check_distinct(Message("Analog input"), [channel.input for channel in channels])
    _check_distinct(Message("Digital input"), digital_inputs)


def _check_distinct(what: str, values: Sequence[Hashable]) -> None:
    for value in values:
        if values.count(value) > 1:
            raise ValueError(
                Message(
                    "{what} {value!r} appears more than once. Use each only once.",
                    what=what,
                    value=value,
                )
            )
