"""What the window asks the detached recording process to record, and how that ended."""

from datetime import date
from pathlib import Path

from pydantic import Field

from acquisition.messages import Message
from stimulus.protocol import Protocol
from vepscope.errors import VepscopeError
from vepscope.language import Language
from vepscope.storage.messages import Sentence
from vepscope.storage.patient import PatientRecord
from vepscope.storage.records import JsonFile
from vepscope.storage.rig import Rig
from vepscope.storage.visit import Visit


class Order(JsonFile):
    """A whole visit, so that a new window can take it over.

    Attributes
    ----------
    visit : its `patient` is never None.
    rig : as this test uses it.
    moves_from : the rig of the last test that was begun, as the patient was left by it.
    confirm : the operator must say that seat and electrodes are as this test needs them.
    earlier : the sessions of the protocols before this one.
    folder : where protocol number `index` is recorded.
    day : when the patient gave their answers.
    """

    visit: Visit
    rig: Rig
    protocols: tuple[Protocol, ...] = Field(min_length=1)
    index: int = Field(0, ge=0)
    earlier: tuple[Path, ...] = ()
    folder: Path
    day: date
    language: Language = "en"
    save_video: bool = False
    resume: bool = False
    moves_from: Rig | None = None
    confirm: bool = False

    @property
    def protocol(self) -> Protocol:
        return self.protocols[self.index]

    @property
    def patient(self) -> PatientRecord:
        assert self.visit.patient is not None
        return self.visit.patient

    def check(self) -> None:
        """Even the check of the rig flashes a patch, so nothing starts without this."""
        check_answers(self.visit)
        if self.day != date.today():
            raise VepscopeError(
                "The patient's answers are from another day. Begin a new visit, and ask again."
            )


class Ending(JsonFile):
    """`complete` if every run was shown. `failure` is None if the operator stopped it."""

    complete: bool = False
    failure: Sentence | None = None


def describe_bar() -> str:
    return Message(
        "No test can be run, since the patterns can provoke a seizure. Ask the physician."
    )


def check_answers(visit: Visit) -> None:
    if visit.patient is None:
        raise VepscopeError("Choose a patient, or add one.")
    if visit.photosensitive_epilepsy is None:
        raise VepscopeError("Ask about photosensitive epilepsy, and mark the answer.")
    if visit.photosensitive_epilepsy != "no":
        raise VepscopeError(describe_bar())
    if not visit.consent:
        raise VepscopeError("Record the patient's consent first.")
