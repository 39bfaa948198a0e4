"""Each eye and condition's main peak, for the history."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from realtime.detection import MIN_SWEEPS
from realtime.reading.flags import FLAGS
from vepscope.paradigms.interface.comparable import Setting, setting_of
from vepscope.paradigms.interface.history import EYES, Point, Unconfirmed
from vepscope.storage.entry import awaits_confirmation
from vepscope.storage.folder import AnyInfo, FiledInfo
from vepscope.storage.results import Content


def readings(
    session: Path, info: AnyInfo, content: Content
) -> Iterator[tuple[Setting, str, Point] | Unconfirmed]:
    shown = content.get("review") or content
    started = datetime.fromisoformat(info.started)
    for result in shown["results"]:
        if result["n_sweeps"] < MIN_SWEEPS and not result["peaks"]:
            continue  # Too few to say that there was no response.
        if isinstance(info, FiledInfo) and result["eye"] in (None, "both"):
            continue
        setting = setting_of(info, content, result["condition"])
        eye, flags = EYES[result["eye"]], tuple(f for f in FLAGS if f in result.get("flags", ()))
        if awaits_confirmation(result):
            yield Unconfirmed(session.name, started, eye, result["condition"], flags)
            continue
        steady = {} if setting["peak"] else result.get("steady_state") or {}
        peak = result["peaks"].get(setting["peak"], {})
        interval = peak.get("latency_ci_ms")
        amplitude_uv = (peak or steady).get("amplitude_uv")
        point = Point(
            session=session.name,
            started=started,
            channel=str(result["channel"]),
            response_present=bool(result["response_present"]),
            latency_ms=float(peak["latency_ms"]) if peak else None,
            latency_ci_ms=(float(interval[0]), float(interval[1])) if interval else None,
            amplitude_uv=None if amplitude_uv is None else float(amplitude_uv),
            manual=any(item.get("manual") for item in result["peaks"].values()),
            flags=flags,
        )
        yield setting, eye, point
