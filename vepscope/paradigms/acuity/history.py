"""Each eye's acuity, for the history."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from vepscope.paradigms.interface.comparable import Setting, setting_of
from vepscope.paradigms.interface.history import EYES, Point, Unconfirmed
from vepscope.storage.folder import AnyInfo
from vepscope.storage.results import Content


def readings(
    session: Path, info: AnyInfo, content: Content
) -> Iterator[tuple[Setting, str, Point] | Unconfirmed]:
    setting = setting_of(info, content, info.conditions[0]) | {"check_deg": None}
    started = datetime.fromisoformat(info.started)
    for each in (content.get("review") or content)["acuity"]:
        if (logmar := each["logmar"]) is not None:
            point = Point(
                session=session.name,
                started=started,
                channel="",
                response_present=True,
                latency_ms=None,
                latency_ci_ms=None,
                amplitude_uv=None,
                manual=False,
                logmar=float(logmar),
                is_bound=bool(each["limited_by_screen"]),
            )
            yield setting, EYES[each["eye"]], point
