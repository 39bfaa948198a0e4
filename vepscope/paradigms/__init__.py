"""The registry of kinds of test. Each folder here is one, but for the two that they share."""

from dataclasses import replace

from vepscope.paradigms.interface.findings import Analysis, with_main_peak
from vepscope.paradigms.interface.paradigm import AVERAGE as AVERAGE
from vepscope.paradigms.interface.paradigm import Paradigm, kind_names, paradigm_of
from vepscope.paradigms.interface.paradigm import response_of as response_of
from vepscope.storage.messages import restored
from vepscope.storage.results import Content, from_json, paradigm_name, typed


def registry() -> dict[str, Paradigm]:
    """The kinds that are recorded. `kind_names` also lists those that are only analysed."""
    return {name: each for name in kind_names() if (each := paradigm_of(name)).is_shown}


def finding_keys() -> dict[str, Paradigm]:
    """Every key that a kind of test adds to the JSON, with the kind."""
    return {key: paradigm for paradigm in map(paradigm_of, kind_names()) for key in paradigm.keys}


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
    results = tuple(with_main_peak(result, analysis.kind) for result in analysis.results)
    return replace(analysis, results=results, findings=findings, paradigm=paradigm)
