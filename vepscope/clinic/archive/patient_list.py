"""Add patients from a list that a spreadsheet saved."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from acquisition.messages import Message, joined
from acquisition.text import read_text
from vepscope.errors import VepscopeError
from vepscope.storage.archive import Archive
from vepscope.storage.index import fold
from vepscope.storage.patient import PatientRecord, make_patient

MAX_LIST_MB = 20
_MAX_TITLE_ROWS = 20
_MAX_FAULTS = 10
_HEADINGS = {
    "code": "code|patient code|patient id|participant id|codigo|codigo del paciente",
    "age_years": "age|age years|edad|edad anos",
    "sex": "sex|sexo",
    "acuity_right": "acuity right|right acuity|acuity od|va od|agudeza derecha|agudeza od|av od",
    "acuity_left": "acuity left|left acuity|acuity os|va os|agudeza izquierda|agudeza oi|av oi",
    "correction": "correction|correccion",
    "notes": "notes|notas",
}
_FIELDS = {heading: name for name, text in _HEADINGS.items() for heading in text.split("|")}
_SEXES = {
    **dict.fromkeys(("f", "female", "woman", "femenino", "mujer"), "female"),
    **dict.fromkeys(("m", "male", "man", "masculino", "h", "hombre", "varon"), "male"),
    **dict.fromkeys(("o", "x", "other", "otro"), "other"),
}
_BLANKS = {"", "-", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none", "unknown", "n/d"}
_SUMMARIES = {"total", "sum", "mean", "average", "suma", "media", "promedio"}
_MONTHS = "jan|ene|feb|mar|apr|abr|may|jun|jul|aug|ago|sep|oct|nov|dec|dic"
# What a spreadsheet makes of an acuity such as 6/9.
_DATE = re.compile(rf"\d+[-/.]\d+[-/.]\d+.*|\d{{5}}|\d+[-/ ]({_MONTHS}).*|({_MONTHS})\w*[-/ ]\d+")

Row = tuple[int, list[str]]


@dataclass(frozen=True, kw_only=True)
class Imported:
    """Patients' codes by what became of them. The `kept` differ from the list, and stay so."""

    added: list[str] = field(default_factory=list)
    updated: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)
    ignored_columns: list[str] = field(default_factory=list)


def import_patients(archive: Archive, path: Path, update: bool = False) -> Imported:
    """A list with any fault changes nothing. An empty cell never erases what is known."""
    records, ignored = read_patient_list(path)
    done = Imported(ignored_columns=ignored)
    for record, known in [(record, archive.patient(record.code)) for record in records]:
        given = record.model_dump(exclude_defaults=True, exclude={"code"})
        if known is None:
            done.added.append(archive.save_patient(record).code)
        elif (merged := known.model_copy(update=given)) == known:
            done.unchanged.append(known.code)
        elif update:
            done.updated.append(archive.save_patient(merged).code)
        else:
            done.kept.append(known.code)
    return done


def read_patient_list(path: Path) -> tuple[list[PatientRecord], list[str]]:
    """The patients, and the headings of the columns that were not read."""
    if path.is_file() and path.stat().st_size > MAX_LIST_MB << 20:
        raise VepscopeError(
            "{file} is larger than {most} MB. Split the list.", file=path.name, most=MAX_LIST_MB
        )
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise VepscopeError("{file} is a workbook. Save it as CSV.", file=path.name)
    headings, rows = _table(read_text(path), path)
    names = [_field(heading) for heading in headings]
    if twice := [name for name in _HEADINGS if names.count(name) > 1]:
        raise VepscopeError(
            "{file} has two columns for {name}. Remove one.", file=path.name, name=twice[0]
        )
    # M is mujer beside H, and masculino beside F.
    spanish = "sexo" in map(fold, headings)
    sexes = {fold(row[names.index("sex")]) for _, row in rows if "sex" in names[: len(row)]}
    m_means = {(True, False): "female", (False, True): "male"}.get(
        ("h" in sexes, "f" in sexes), None if spanish or "h" in sexes else "male"
    )
    records: dict[str, PatientRecord] = {}
    faults = []
    for line, row in rows:
        try:
            if any(row[len(headings) :]):
                raise VepscopeError(
                    "It has more cells than headings. Put quotes around text with a separator."
                )
            record = _record(dict(zip(names, row, strict=False)), m_means)
            if records.setdefault(record.code.lower(), record) != record:
                raise VepscopeError(
                    "{code} is listed twice, with different details. Keep one row.",
                    code=record.code,
                )
        except VepscopeError as error:
            faults.append(Message("Line {line}: {fault}", line=line, fault=error))
    if faults:
        title = Message(
            "Nothing was imported from {file}. Correct these lines ({number} in all):",
            file=path.name,
            number=len(faults),
        )
        raise VepscopeError(joined("\n  ", [title, *faults[:_MAX_FAULTS]]))
    ignored = [head for head, name in zip(headings, names, strict=True) if head and not name]
    return list(records.values()), ignored


def _table(text: str, path: Path) -> tuple[list[str], list[Row]]:
    """The headings and the rows below them, by the separator that gives the most known headings."""
    lines = text.split("\n")
    found = [
        (sum(map(bool, names)), -number, separator)
        for number, line in enumerate(lines[:_MAX_TITLE_ROWS])
        for separator in ",;\t|"
        if "code" in (names := [_field(cell) for cell in line.split(separator)])
    ]
    if not found:
        raise VepscopeError(
            "{file} has no column headed “code”. The headings that are read are: {headings}.",
            file=path.name,
            headings=", ".join(_HEADINGS),
        )
    _, minus_first, separator = max(found)
    (_, headings), *rows = _rows(lines, -minus_first, separator, path)
    return headings, [
        (line, row)
        for line, row in rows
        if row != headings and not row[0].startswith("# ") and fold(row[0]) not in _SUMMARIES
    ]


def _rows(lines: list[str], first: int, separator: str, path: Path) -> Iterator[Row]:
    text = io.StringIO("\n".join(line.rstrip(" ") for line in lines[first:]))
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=True)
    line = first + 1
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                yield line, cells
            line = first + reader.line_num + 1
    except csv.Error:
        raise VepscopeError(
            "A quotation mark is out of place in {file}, from line {line}. Correct it.",
            file=path.name,
            line=line,
        ) from None


def _field(heading: str) -> str:
    return _FIELDS.get(" ".join(re.findall(r"[a-z0-9]+", fold(heading))), "")


def _record(cells: dict[str, str], m_means: str | None) -> PatientRecord:
    details: dict[str, Any] = {
        name: text
        for name, text in cells.items()
        if name and (name in ("code", "correction", "notes") or fold(text) not in _BLANKS)
    }
    if age := re.fullmatch(r"(\d{1,3})([.,]0{1,2})?", details.get("age_years", "")):
        details["age_years"] = int(age[1])
    if sex := details.get("sex"):
        details["sex"] = m_means if fold(sex) == "m" else _SEXES.get(fold(sex))
        if details["sex"] is None:
            raise VepscopeError(
                "The sex “{sex}” is not clear. Write female, male or other.", sex=sex
            )
    for name in ("acuity_right", "acuity_left"):
        if _DATE.fullmatch(fold(details.get(name, ""))):
            raise VepscopeError(
                "The acuity “{acuity}” has become a date. Format the column as text, and retype.",
                acuity=details[name],
            )
    return make_patient(details.pop("code", ""), **details)
