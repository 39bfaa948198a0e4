"""Draw results to a picture or a PDF."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.backend_bases import FigureCanvasBase

from vepscope.errors import VepscopeError
from vepscope.paradigms.defaults.plot import draw_analyses
from vepscope.paradigms.interface.findings import Analysis


def check_figure_path(path: Path) -> None:
    if path.suffix.lower().lstrip(".") not in FigureCanvasBase.get_supported_filetypes():
        raise VepscopeError(
            "--plot cannot write {file}. End its name in .png, .pdf or .svg.", file=path.name
        )
    if not path.parent.is_dir():
        raise VepscopeError(
            "There is no folder {parent} for --plot. Create it first.", parent=path.parent
        )


def save_figure(analyses: Sequence[Analysis], path: Path) -> None:
    tight = "tight" if analyses[0].paradigm.figure else None  # A map's warnings run long.
    draw_analyses(analyses).savefig(path, dpi=130, bbox_inches=tight)
