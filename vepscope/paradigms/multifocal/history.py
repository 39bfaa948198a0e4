"""Each eye's map in a few figures, and what has changed in it, for the history."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from realtime.multifocal.results import Field
from vepscope.paradigms.interface.comparable import Setting
from vepscope.paradigms.interface.history import EYES, Point, Unconfirmed
from vepscope.paradigms.multifocal.visits import course_of, map_setting, mean_size_uv
from vepscope.storage.folder import AnyInfo
from vepscope.storage.results import Content, from_json


def readings(
    session: Path, info: AnyInfo, content: Content
) -> Iterator[tuple[Setting, str, Point] | Unconfirmed]:
    if not (stored := (content.get("review") or content)["field"]):
        return
    course = course_of(session, content)
    changes = {change.eye: change for change in course.changes} if course else {}
    field = from_json(Field, stored)
    for eye in field.eyes:
        pooled = field.pooled_of(eye.eye)
        found = [sector.response_present for sector in eye.sectors]
        setting = map_setting(info, content)
        if eye.power_se_uv2 is None:  # Only a count is left, and a longer recording finds more.
            setting["recorded_s"] = eye.recorded_s
        change = changes.get(eye.eye)
        point = Point(
            session=session.name,
            started=datetime.fromisoformat(info.started),
            channel="",
            response_present=pooled.responds if pooled else any(found),
            latency_ms=None if eye.rival_ms else eye.latency_ms,
            latency_ci_ms=None,
            amplitude_uv=mean_size_uv(eye),
            manual=False,
            sectors=(sum(found), len(found)),
            changed=change.sectors if change else None,
        )
        if pooled:  # Its single sectors are too faint to show that nothing has changed.
            peak = next(iter(pooled.peaks.values()), None)
            point = replace(
                point,
                latency_ms=peak.latency_ms if peak else None,
                latency_ci_ms=peak.latency_ci_ms if peak else None,
                amplitude_uv=pooled.whole.size_uv,
                changed=point.changed if any((point.changed or {}).values()) else None,
                flags=pooled.flags,
            )
        if found:
            yield setting, EYES[eye.eye], point
