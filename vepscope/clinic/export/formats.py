"""Export a session in one of the formats."""

import csv
from contextlib import ExitStack
from pathlib import Path
from typing import Literal

import numpy as np

from vepscope.clinic.export.destination import new_file
from vepscope.clinic.export.source import Source, read_source
from vepscope.clinic.export.spreadsheet import cell, write_csv
from vepscope.errors import VepscopeError

Format = Literal["bids", "edf", "csv"]


def export(session: Path, form: Format, out: Path, notes: list[str] | None = None) -> list[Path]:
    """Write into the folder `out`, and return the new files. `notes` get any warnings."""
    if form not in ("bids", "edf", "csv"):
        raise VepscopeError("There is no format {form!r}. Choose bids, edf or csv.", form=form)
    source = read_source(session)
    notes = [] if notes is None else notes
    notes += source.damage
    if form == "bids":
        from vepscope.clinic.export.bids import write_bids

        return write_bids(source, out)
    if form == "csv":
        return _write_tables(source, out)
    from vepscope.clinic.export.edf import write_edf

    path = out / f"{source.stem}.edf"
    with new_file(path) as draft:
        write_edf(source, draft, notes)
    return [path]


def _write_tables(source: Source, out: Path) -> list[Path]:
    patient = source.patient.model_dump(include={"age_years", "sex", "acuity_right", "acuity_left"})
    who = {"patient": source.subject, "started": source.info.started, **patient}
    tables = source.tables | {"events": [event._asdict() for event in source.events]}
    for name in {"results", "sectors", "regions"} & set(tables):
        tables[name] = [who | dict(row) for row in tables[name]]
    paths = {name: out / f"{source.stem}_{name}.csv" for name in ("eeg", *tables)}
    with ExitStack() as stack:
        drafts = {name: stack.enter_context(new_file(path)) for name, path in paths.items()}
        _write_samples(source, drafts["eeg"])
        for name, rows in tables.items():
            write_csv(drafts[name], rows)
    return list(paths.values())


def _write_samples(source: Source, path: Path) -> None:
    names = [f"{it.name} ({it.unit})" if it.unit else it.name for it in source.channels]
    times_s = np.arange(len(source.samples)) / source.sfreq_hz
    with path.open("w", encoding="utf-8-sig", newline="\r\n") as file:
        csv.writer(file, lineterminator="\n").writerow(map(cell, ["time (s)", *names]))
        # Nine digits give back every 32-bit float.
        formats = ["%.6f", *["%.9g"] * len(names)]
        np.savetxt(file, np.column_stack([times_s, source.samples]), formats, ",")
