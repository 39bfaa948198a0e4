"""An SSVEP session on the report: which target was cued, and which was named."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vepscope.language import tr, translate
from vepscope.report.pages import BODY, SMALL, STRONG, WIDTH_MM, Cell, Pages

if TYPE_CHECKING:
    from vepscope.research.ssvep.outcome import SsvepOutcome

_FIRST_COLUMN_MM = 42.0


def write_targets(pages: Pages, outcome: SsvepOutcome) -> None:
    heading, *lines = outcome.describe()
    pages.section(heading)
    pages.write("\n".join(lines))
    if not outcome.n_trials:
        return
    names = [translate(name) for name in outcome.targets]
    width_mm = min(24.0, (WIDTH_MM - _FIRST_COLUMN_MM) / (len(names) + 1))

    def cell(column: int, text: str, strong: bool) -> Cell:
        x_mm = _FIRST_COLUMN_MM + column * width_mm
        return Cell(text, STRONG if strong else BODY, x_mm, width_mm, "right")

    pages.skip(4)
    titles = (cell(column, name, True) for column, name in enumerate([*names, tr("no target")]))
    pages.row(Cell(tr("Cued ↓   Named →"), SMALL, 0, _FIRST_COLUMN_MM), *titles)
    pages.rule()
    for row, counts in enumerate(outcome.confusion):
        pages.skip(1)
        cued = Cell(f"{names[row]}, {outcome.rates_hz[row]:.2f} Hz", BODY, 0, _FIRST_COLUMN_MM)
        pages.row(cued, *(cell(column, str(n), column == row) for column, n in enumerate(counts)))
    pages.skip(1)
    pages.rule()
