"""A study's tables as text."""

from collections.abc import Mapping, Sequence
from string import ascii_lowercase

from realtime.reading import sentences
from vepscope.language import tr, translate
from vepscope.paradigms.interface.findings import EYES
from vepscope.research.bench.tables import aligned
from vepscope.research.group.study import Cell, Heading, Study, Table, flags_of, spread


def title_of(heading: Heading) -> str:
    parts = [
        heading.stimulus_hz and tr("{rate:g} stimuli a second", rate=heading.stimulus_hz),
        heading.eye and translate(EYES[heading.eye]),
        f"{heading.kind} {heading.condition}",
        f"{heading.band_low_hz:g}–{heading.band_high_hz:g} Hz",
        not heading.calibrated and tr("UNCALIBRATED"),
        heading.simulated and tr("SIMULATED"),
    ]
    return ", ".join(part for part in parts if isinstance(part, str))


def measures_of(heading: Heading) -> dict[str, str]:
    """The fields of a cell that are shown, and their titles."""
    return {"latency_ms": f"{heading.main_peak} (ms)", "snr_db": "SNR (dB)"}


def describe_study(study: Study) -> str:
    flags = flags_of([cell for table in study.tables for cell in table.cells])
    letters = dict(zip(flags, ascii_lowercase, strict=False))
    blocks = []
    for table in study.tables:
        heading = table.heading
        lines = [title_of(heading)]
        if heading.stimulus_hz and "overlap" in flags_of(table.cells):
            lines.append(
                translate(sentences.overlapping(heading.main_peak, 1000 / heading.stimulus_hz))
            )
        grids = (_grid(table, *measure, letters) for measure in measures_of(heading).items())
        blocks += ["\n".join(lines), *grids]
    legend = [
        tr(
            "-: no response. ?: a response, but no such measurement. Mean and SD are of the n "
            "values shown, flagged or not."
        ),
        tr(
            "SNR: each estimate is first scaled back to the plain average's size, and what it "
            "distorts counts as noise."
        ),
    ]
    if letters:
        names = ", ".join(f"{letter} {flag}" for flag, letter in letters.items())
        legend.append(tr("Flags: {names}.", names=names))
    legend += (tr("Warning: {text}", text=text) for text in study.warnings)
    return "\n\n".join([*blocks, "\n".join(legend)])


def _grid(table: Table, name: str, title: str, letters: Mapping[str, str]) -> str:
    columns = table.columns()

    def shown(value: float | None, cells: Sequence[Cell] = (), missing: str = "") -> str:
        """The letters stand first, so that the digits stay in line."""
        marks = "".join(letters[flag] for flag in flags_of(cells))
        return f"{marks} {missing if value is None else format(value, 'z.1f')}".strip()

    def entry(cells: Sequence[Cell], source: str) -> str:
        own = [cell for cell in cells if cell.input == source]
        if not own:
            return ""
        return shown(getattr(own[0], name), own, "?" if own[0].response_present else "-")

    rows = [[title, *(channel for channel, _ in columns)], ["", *(method for _, method in columns)]]
    for source, person in {cell.input: cell.person for cell in table.cells}.items():
        rows.append([person, *(entry(cells, source) for cells in columns.values())])
    means, sds, counts = [tr("Mean")], [tr("SD")], ["n"]
    for cells in columns.values():
        mean, sd, count = spread(cells, name)
        means.append(shown(mean, [cell for cell in cells if getattr(cell, name) is not None]))
        sds.append(shown(sd))
        counts.append(str(count))
    return aligned([*rows, means, sds, counts])
