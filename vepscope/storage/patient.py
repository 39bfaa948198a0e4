"""What is known of a patient. There is no place for a name or a birth date."""

import re
from datetime import date
from typing import Any, Literal

from pydantic import Field, ValidationError

from vepscope.errors import VepscopeError
from vepscope.storage.records import JsonFile

Sex = Literal["female", "male", "other"]

CODE = r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}"
MAX_AGE_YEARS = 120


class PatientRecord(JsonFile):
    """
    Attributes
    ----------
    code : upper and lower case are the same patient.
    age_date : the day on which the patient was `age_years` old.
    acuity_right, acuity_left : as the clinic writes it, such as 20/25, 0.8 or CF.
    correction : the glasses or lenses worn for the test.
    """

    code: str = Field(pattern=f"^{CODE}$")
    age_years: int | None = Field(None, ge=0, le=MAX_AGE_YEARS)
    age_date: date | None = None
    sex: Sex | None = None
    acuity_right: str = ""
    acuity_left: str = ""
    correction: str = ""
    notes: str = ""

    def on(self, day: date) -> "PatientRecord":
        """With the whole years since `age_date` added: right, or one year too young."""
        if self.age_years is None or (then := self.age_date) is None:
            return self
        years = max(0, day.year - then.year - ((day.month, day.day) < (then.month, then.day)))
        age_years = min(self.age_years + years, MAX_AGE_YEARS)
        return self.model_copy(update={"age_years": age_years, "age_date": day})


def make_patient(code: str, **details: Any) -> PatientRecord:
    """A record from what someone typed, or an error that they can read."""
    if not re.fullmatch(CODE, code.strip()):
        raise VepscopeError(
            "“{code}” is not a patient code. Use up to 40 letters, digits, - and _, and no name.",
            code=code,
        )
    try:
        return PatientRecord(code=code, **details)
    except ValidationError as error:
        fault = error.errors()[0]
        if fault["loc"] == ("age_years",):
            raise VepscopeError(
                "“{age}” is not an age. Give whole years, from 0 to {most}.",
                age=fault["input"],
                most=MAX_AGE_YEARS,
            ) from None
        raise VepscopeError(
            "Correct the patient's {key}: {cause}.", key=fault["loc"][0], cause=fault["msg"]
        ) from None
