"""A plain average has nothing to show beyond its traces."""

from collections.abc import Mapping, Sequence
from typing import Any

from realtime.results import Result
from vepscope.drawing.charts import Chart

SHOWS_TRACES = True


def lines(results: Sequence[Result], findings: Mapping[str, Any]) -> list[str]:
    return []


def charts(results: Sequence[Result], findings: Mapping[str, Any]) -> list[Chart]:
    return []
