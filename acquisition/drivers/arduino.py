"""The Arduino with vepscope's sketch, as a trigger output."""

from acquisition.drivers import Answers, Attached, OutputDriver, Question, Questions
from acquisition.messages import Message
from acquisition.source import TriggerOutput


class ArduinoSettings(OutputDriver):
    title = "Arduino"
    kind = "arduino"
    plain_key = "port"

    port: str

    def make_output(self) -> TriggerOutput:
        from acquisition.arduino import ArduinoLink

        return ArduinoLink(self.port)

    def describe_open(self) -> str:
        return Message("The sketch answers on {port}.", port=self.port)

    @classmethod
    def questions(cls, attached: Attached, answers: Answers) -> Questions:
        ports = {port: f"{port}  {about}" for port, about in attached.ports}
        ports["none"] = Message("No Arduino")
        text = Message("The Arduino's port, or none")
        yield "port", Question(text, default=next(iter(ports)), labels=ports)
