"""`visit.json`: what was asked and measured before a session began."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from pydantic import Field, NonNegativeFloat

from vepscope.language import tr
from vepscope.storage.patient import PatientRecord
from vepscope.storage.records import JsonFile, read_record, write_record

VISIT = "visit.json"
MAX_IMPEDANCE_KOHM, MAX_IMBALANCE_KOHM = 5.0, 1.0

Answer = Literal["no", "yes", "unknown"]


class Visit(JsonFile):
    """None, or empty, is what nobody asked or typed. `patient` is as it stood on that day."""

    patient: PatientRecord | None = None
    consent: bool | None = None
    photosensitive_epilepsy: Answer | None = None
    impedances_kohm: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    operator: str = ""
    laboratory: str = ""


def read_visit(session: Path) -> Visit:
    """An empty record if the session has none."""
    path = session / VISIT
    return read_record(Visit, path) if path.is_file() else Visit()


def write_visit(session: Path, visit: Visit) -> None:
    write_record(session / VISIT, visit)


def check_impedances(impedances_kohm: Mapping[str, float]) -> list[str]:
    """What is outside the limits, in the current language. Empty if all is well."""
    faults = []
    valid = {}
    for name, kohm in impedances_kohm.items():
        if not 0 <= kohm < math.inf:
            faults.append(tr("{name}: type the impedance in kΩ, from 0 up.", name=name))
            continue
        valid[name] = kohm
        if kohm >= MAX_IMPEDANCE_KOHM:
            faults.append(
                tr(
                    "{name} is at {kohm:g} kΩ, and should be under {limit:g} kΩ.",
                    name=name,
                    kohm=kohm,
                    limit=MAX_IMPEDANCE_KOHM,
                )
            )
    if valid:
        low, *_ = ranked = sorted(valid, key=valid.__getitem__)
        gap = round(valid[ranked[-1]] - valid[low], 6)
        if gap > MAX_IMBALANCE_KOHM:
            faults.append(
                tr(
                    "{high} and {low} differ by {gap:g} kΩ, and should be within {limit:g} kΩ.",
                    high=ranked[-1],
                    low=low,
                    gap=gap,
                    limit=MAX_IMBALANCE_KOHM,
                )
            )
    return faults
