"""An SSVEP test in words."""

from vepscope.paradigms.defaults.text import describe_stimulus as describe_stimulus
from vepscope.paradigms.interface.findings import Analysis


def describe(analysis: Analysis) -> list[str]:
    return ["", *analysis.findings["ssvep"].describe()]


def summary(analysis: Analysis) -> list[tuple[str, str, str, str, str]]:
    return [("", "", "", "", analysis.findings["ssvep"].describe_tally()[0])]
