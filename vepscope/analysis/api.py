"""`vepscope.analyze`."""

from pathlib import Path

from vepscope.analysis.options import Options
from vepscope.analysis.prepare import prepare
from vepscope.analysis.runner import Run
from vepscope.errors import VepscopeError
from vepscope.paradigms.interface.findings import Analysis
from vepscope.research.analysis import analyze_research, is_research


def analyze(path: str | Path, options: Options | None = None) -> Analysis:
    """Analyse a session folder or a recording. Nothing is written."""
    options = options or Options()
    if is_research(options):
        return analyze_research([Path(path)], options)
    analysis = Run(prepare(Path(path), options)).finish()
    kept = not analysis.paradigm.has_sweeps or any(
        result.times_ms.size for result in analysis.results
    )
    if not Path(analysis.input).is_dir() and not kept:
        causes = {cause for result in analysis.results for cause in result.rejected}
        raise VepscopeError(
            "Every sweep of {path} was rejected ({names}). Check --unit, --channels and --rate; "
            "for large but true signals, raise --reject-uv.",
            path=path,
            names=", ".join(sorted(causes)),
        )
    return analysis
