"""A map beside the same patient's earlier ones."""

import json
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from realtime.multifocal.change import RETEST_ALLOWANCE, Change, change_since
from realtime.multifocal.norms import general_height, sector_powers
from realtime.multifocal.results import EyeField, Field
from vepscope.errors import USER_ERRORS
from vepscope.paradigms.interface.comparable import Setting, comparable, setting_of
from vepscope.storage import folder
from vepscope.storage.archive import Archive, archive_of
from vepscope.storage.entry import read_entry
from vepscope.storage.index import Query
from vepscope.storage.norms import montage_of
from vepscope.storage.results import MALFORMED, Content, from_json

_MIN_VISITS, _MIN_YEARS = 3, 0.5


@dataclass(frozen=True)
class Course:
    """`visits` are those that can be compared, oldest first. `changes` are since the first."""

    visits: list[tuple[datetime, Field]]
    changes: list[Change]

    def sizes_db(self, eye: str) -> tuple[list[datetime], list[float]]:
        """Against the first visit that has a size."""
        found = [(day, field.of_eye(eye)) for day, field in self.visits]
        sizes = [(day, uv) for day, each in found if each and (uv := mean_size_uv(each))]
        return [day for day, _ in sizes], [20 * np.log10(uv / sizes[0][1]) for _, uv in sizes]

    def trend_db_per_year(self, eye: str) -> tuple[float, float] | None:
        """The slope and half its 95% interval, which allows at least for a retest's scatter."""
        days, sizes_db = self.sizes_db(eye)
        years = np.array([(day - days[0]).days / 365.25 for day in days])
        if len(days) < _MIN_VISITS or years[-1] < _MIN_YEARS:
            return None
        line = np.polyfit(years, sizes_db, 1)
        scatter_db = np.linalg.norm(sizes_db - np.polyval(line, years)) / np.sqrt(len(days) - 2)
        scatter_db = max(scatter_db, 20 * RETEST_ALLOWANCE.whole / np.sqrt(2))
        return float(line[0]), float(1.96 * scatter_db / np.linalg.norm(years - years.mean()))


def mean_size_uv(eye: EyeField) -> float | None:
    """The RMS over sectors and channels, without the noise. None where that cannot be told."""
    if eye.power_se_uv2 is None or eye.poor_channels or not eye.latency_ms:
        return None
    return float(10 ** general_height(*sector_powers(eye)[1:])[0])


def map_setting(info: folder.AnyInfo, content: Content) -> Setting:
    if isinstance(info, folder.FiledInfo):
        return setting_of(info, content, info.conditions[0])
    montage = montage_of(info.rig)
    return setting_of(info, content, info.protocol.conditions[0].name) | {
        "montage": None if montage == info.protocol.montage else montage,
        "distance_cm": info.rig.screen.distance_cm,
    }


def course_of(session: Path, content: Content) -> Course | None:
    """None unless the session is in an archive that has an earlier map to compare it with."""
    if (root := archive_of(session)) is None:
        return None
    info, entry = folder.read_any_info(session), read_entry(session)
    if not info.started:
        return None
    setting, now = map_setting(info, content), _visit(info, content)
    visits = []
    for other in Archive(root).search(Query(code=entry.patient, origin=entry.origin)):
        with suppress(*USER_ERRORS, OSError, *MALFORMED):  # The history names what is damaged.
            its_info = folder.read_any_info(session.with_name(other.session))
            if its_info.kind == info.kind and other.session != session.name:
                its = json.loads((session.with_name(other.session) / folder.RESULTS).read_bytes())
                if comparable(setting, map_setting(its_info, its)):
                    visits.append(_visit(its_info, its))
    visits = sorted((each for each in visits if each[0] < now[0]), key=lambda each: each[0])
    changes = [
        change_since(then, now[1], eye) for _, then in visits[:1] for eye in ("right", "left")
    ]
    return Course([*visits, now], list(filter(None, changes))) if any(changes) else None


def _visit(info: folder.AnyInfo, content: Content) -> tuple[datetime, Field]:
    shown = content.get("review") or content
    return datetime.fromisoformat(info.started), from_json(Field, shown["field"])
