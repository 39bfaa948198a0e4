"""Measure each half on its own side of the head, where its P100 is the largest."""

from dataclasses import dataclass, replace
from typing import Any

from acquisition.messages import Message
from realtime.results import Peak
from vepscope.paradigms.defaults import engine as averaging
from vepscope.paradigms.interface.findings import Found
from vepscope.paradigms.interface.job import Job

_NO_SIDES = Message(
    "Half fields need a channel on each side of the head, such as O1 and O2. Only the midline is "
    "measured. Add them to the rig's montage."
)


@dataclass(frozen=True)
class Half:
    """One eye and half, at the channel on that half's side. `left` and `right` are the pair."""

    eye: str | None
    condition: str
    half: str
    channel: str
    response_present: bool
    p100: Peak | None
    left: str
    right: str


def make_engine(job: Job, warnings: list[str]) -> Any:
    """A healthy half is lopsided, so no asymmetry is flagged."""
    warnings += [_NO_SIDES] * (job.settings.lateral_channels is None)
    alone = replace(job.settings, lateral_channels=None)
    return averaging.make_engine(replace(job, settings=alone), warnings)


def read(engine: Any, job: Job) -> Found:
    found, halves, results = averaging.read(engine, job), [], []
    sides = {each.name: each.half for each in job.protocol.conditions} if job.protocol else {}
    for result in found.results:
        if result.by_channel and (pair := job.settings.lateral_channels):
            left, right = (result.by_channel[index] for index in pair)
            own = left if (half := sides[result.condition] or "") == "left" else right
            measured = own.channel, own.response_present, own.peaks.get("P100")
            halves.append(
                Half(
                    result.eye,
                    result.condition,
                    half,
                    *measured,
                    left=left.channel,
                    right=right.channel,
                )
            )
            # What is positive on the other side is no P100.
            other = right if own is left else left
            channels = (replace(c, peaks={}) if c is other else c for c in result.by_channel)
            results.append(replace(result, by_channel=tuple(channels)))
        else:
            results.append(result)
    return replace(found, results=tuple(results), findings={"half_fields": tuple(halves)})
