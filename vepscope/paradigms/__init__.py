"""The registry of kinds of test. Each folder here is one, but for the two that they share."""

from dataclasses import replace
from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from vepscope.paradigms.interface.findings import Analysis
from vepscope.paradigms.interface.paradigm import AVERAGE, Paradigm
from vepscope.storage.messages import restored
from vepscope.storage.results import Content, from_json, paradigm_name, typed

_SHARED = ("defaults", "interface")


@cache
def registry() -> dict[str, Paradigm]:
    names = (each.name for each in iter_modules(__path__) if each.name not in _SHARED)
    return {name: import_module(f"{__name__}.{name}").PARADIGM for name in names}


def paradigm_of(kind: str) -> Paradigm:
    return registry().get(kind, AVERAGE)


def finding_keys() -> dict[str, Paradigm]:
    """Every key that a kind of test adds to the JSON, with the kind."""
    return {key: paradigm for paradigm in registry().values() for key in paradigm.keys}


def paradigm_in(content: Content) -> Paradigm:
    return paradigm_of(paradigm_name(content))


def read_analysis(content: Content) -> Analysis:
    """The reverse of `Analysis.to_json`, to the six digits that it keeps."""
    content = restored(content)
    paradigm = paradigm_in(content)
    findings = {
        key: typed(hint, content[key])
        for key, hint in paradigm.finding_types().items()
        if content.get(key) is not None
    }
    analysis = from_json(Analysis, {key: content[key] for key in content.keys() - {"paradigm"}})
    if not paradigm.has_sweeps:
        analysis = replace(analysis, results=(), summaries=analysis.results)
    return replace(analysis, findings=findings, paradigm=paradigm)
