"""A review as it stands at one moment, and the digest that a signature makes of it."""

import hashlib
import json
from dataclasses import asdict, dataclass, replace
from typing import Any

from realtime.results import Result
from vepscope.paradigms import finding_keys
from vepscope.paradigms.interface.findings import Analysis
from vepscope.paradigms.interface.marks import Trace, read_trace
from vepscope.storage.folder import AnyInfo
from vepscope.storage.messages import MESSAGES
from vepscope.storage.results import RELEASED_FINDINGS, Content
from vepscope.storage.review import Reference, ReviewRecord

_CHOICES = {"method", "channel", "leave_out_runs", "comment"}
REVIEWED_KEYS = ("warnings", "results", "channel_choice", "deviations", MESSAGES, *finding_keys())


@dataclass(frozen=True, kw_only=True)
class State:
    """
    Attributes
    ----------
    automatic, analysis : without and with the record's choices.
    stored : the signed results that all this was read from, if it was not analysed just now.
    """

    record: ReviewRecord
    automatic: Analysis
    analysis: Analysis
    traces: tuple[Trace, ...]
    stored: Content | None = None

    @classmethod
    def of(cls, record: ReviewRecord, automatic: Analysis, analysis: Analysis) -> "State":
        found = {(result.eye, result.condition): result for result in analysis.results}
        # An eye whose runs are all left out keeps its place, so that they can be brought back.
        results = {(r.eye, r.condition): _without_sweeps(r, record) for r in automatic.results}
        traces = (
            read_trace(analysis.kind, result, record.marks, record.confirmed)
            for result in (results | found).values()
        )
        return cls(record=record, automatic=automatic, analysis=analysis, traces=tuple(traces))

    def to_json(self, reference: Reference, *, signed: bool) -> Content:
        signature = self.record.signature
        lapsed = [mark for trace in self.traces for mark in trace.lapsed]
        review = {
            **self.record.model_dump(mode="json", include=_CHOICES),
            "signature": signature
            and {"name": signature.name, "time": signature.time, "valid": signed},
            "lapsed_marks": [mark.model_dump(exclude={"outline_uv"}) for mark in lapsed],
            "reference": reference.model_dump(mode="json"),
            **self.reviewed_json(),
        }
        return self.automatic_json() | {"review": review}

    def automatic_json(self) -> Content:
        if self.stored is None:
            return self.automatic.to_json()
        content = {key: value for key, value in self.stored.items() if key != "review"}
        return content | {"input": self.automatic.input}

    def reviewed_json(self) -> Content:
        if self.stored and "review" in self.stored:
            content = self.stored["review"]
        else:
            results = tuple(trace.result for trace in self.traces)
            content = replace(self.analysis, results=results).to_json()
            # A map has results, but no traces.
            for result, trace in zip(content["results"], self.traces, strict=False):
                result["peaks"] = {name: asdict(peak) for name, peak in trace.peaks.items()}
                result["confirmed"] = trace.confirmed
        return {key: value for key, value in content.items() if key in REVIEWED_KEYS}

    def digest(self, info: AnyInfo, name: str, time: str, reference: Reference) -> str:
        """Every signature that was ever made rests on these bytes, so they must never change."""
        signed = [
            [name, time, info.patient, info.started],
            [self.record.choices, self.record.comment, reference.model_dump(exclude_defaults=True)],
            [[name for name, peak in t.peaks.items() if peak.manual] for t in self.traces],
            printed_figures(self.reviewed_json()),
        ]
        if self.record.confirmed:
            signed.append([trace.confirmed for trace in self.traces])
        return hashlib.sha256(json.dumps(signed, sort_keys=True).encode()).hexdigest()


def printed_figures(content: Content) -> list[Any]:
    """What a reader takes from results.json or its `review`, no finer than it is printed."""
    kinds = finding_keys()
    later = sorted(key for key in kinds if key in content and key not in RELEASED_FINDINGS)
    figures = [
        content.get(key) and kinds[key].as_signed(content[key])
        for key in (*RELEASED_FINDINGS, *later)
    ]
    for result in content["results"]:
        keys = ("eye", "condition", "channel", "method", "n_sweeps", "response_present")
        figures += [result[key] for key in keys]
        for name, peak in result["peaks"].items():
            figures.append(f"{name} {peak['latency_ms']:.1f} {peak['amplitude_uv']:.1f}")
        if steady := result.get("steady_state"):
            figures.append(f"{steady['amplitude_uv']:.2f} {steady['phase_deg']:.0f}")
    return figures


def _without_sweeps(like: Result, record: ReviewRecord) -> Result:
    channel, method = record.channel or like.channel, record.method or like.method
    return Result.empty((like.eye, like.condition), channel, method)
