"""`analyze` with a research method, a preset or pooled inputs. Light to import."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from vepscope.research.estimators import is_estimator

if TYPE_CHECKING:
    from vepscope.analysis.options import Options
    from vepscope.paradigms.interface.findings import Analysis


def is_research(options: Options) -> bool:
    return (
        is_estimator(options.method)
        or options.preset is not None
        or options.components is not None
        or any("+" in name.strip("+") for name in options.channels)
    )


def analyze_research(paths: Sequence[Path], options: Options) -> Analysis:
    """One analysis of all of `paths` together."""
    from vepscope.research.study import study

    return study(paths, options).analysis
