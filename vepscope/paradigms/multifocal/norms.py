"""Norms for each sector."""

from collections.abc import Sequence
from typing import Any

from acquisition.messages import Message
from realtime.multifocal import norms as field_norms
from stimulus.protocol import Protocol
from vepscope.errors import VepscopeError
from vepscope.paradigms.interface.findings import Analysis
from vepscope.paradigms.interface.marks import Trace

_WHY = {"size": Message("its size is an outlier"), "latency": Message("its latency is an outlier")}


def misfits(analyses: Sequence[Analysis], people: Sequence[Sequence[Trace]]) -> dict[int, str]:
    odd = field_norms.misfits([analysis.findings["field"] for analysis in analyses])
    return {index: _WHY[what] for index, what in odd.items()}


def build(
    name: str, protocol: Protocol, analyses: Sequence[Analysis], people: Sequence[Sequence[Trace]]
) -> dict[str, Any]:
    fields = [analysis.findings["field"] for analysis in analyses]
    for analysis, field in zip(analyses, fields, strict=True):
        if not any(sector.response_present for eye in field.eyes for sector in eye.sectors):
            raise VepscopeError(
                "{input} shows no response. Leave it out of the norms.", input=analysis.input
            )
        if any(eye.poor_channels for eye in field.eyes):
            raise VepscopeError(
                "{input} has a dead or noisy channel. Leave it out.", input=analysis.input
            )
        if set(field.recorded) != set(fields[0].recorded):
            raise VepscopeError(
                "{input} and {input2} have different channels. Build norms from one montage at a "
                "time.",
                input=analysis.input,
                input2=analyses[0].input,
            )
    norms = field_norms.build_norms(name, fields)
    return {"n_people": len(fields), "channels": fields[0].recorded, "field": norms}
