"""Limits for each condition's main peak."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import stdtrit

from acquisition.messages import Message
from acquisition.types import Floats
from realtime.robust import outliers, predictive_sd
from stimulus.protocol import Protocol
from vepscope.errors import VepscopeError
from vepscope.paradigms.interface.findings import Analysis
from vepscope.paradigms.interface.marks import Reading, Trace
from vepscope.storage.norms import MIN_PEOPLE, PEOPLE_TO_ADJUST, Adjusted, Limits, Line
from vepscope.storage.patient import PatientRecord
from vepscope.storage.visit import read_visit

_MIN_SD_MS, _MIN_LOG_SD = 3.0, 0.25  # Of healthy people, for telling an outlier.
_MIN_SPAN_YEARS, _MIN_OF_A_SEX = 20, 10

People = Sequence[Sequence[Trace]]


def misfits(analyses: Sequence[Analysis], people: People) -> dict[int, str]:
    found: dict[int, str] = {}
    for condition in {trace.result.condition for person in people for trace in person}:
        peaks = _peaks(people, condition)
        who = np.array(list(peaks))
        each = list(peaks.values())
        checks = (
            ([max(p.latency_ms for p in own) for own in each], _MIN_SD_MS, _LATENCY),
            ([min(np.log(p.amplitude_uv) for p in own) for own in each], _MIN_LOG_SD, _AMPLITUDE),
            ([own[0].latency_ms - own[-1].latency_ms for own in each], _MIN_SD_MS, _APART),
        )
        for values, min_sd, why in checks:
            found = dict.fromkeys(who[outliers(np.array(values), min_sd)].tolist(), why) | found
    return found


def build(
    name: str, protocol: Protocol, analyses: Sequence[Analysis], people: People
) -> dict[str, Any]:
    for analysis in analyses:
        if not analysis.timing.calibrated:
            raise VepscopeError(
                "{input} was recorded on an uncalibrated rig, so its latencies hold an unknown "
                "delay. Leave it out of the norms.",
                input=analysis.input,
            )
    patients = [read_visit(Path(analysis.input)).patient for analysis in analyses]
    conditions = {
        condition.name: _limits(peaks, patients)
        for condition in protocol.conditions
        if len(peaks := _peaks(people, condition.name)) >= MIN_PEOPLE
    }
    if not conditions:
        raise VepscopeError(
            "No condition has a main peak in {min_people} people or more, so there is nothing to "
            "make norms of. Add sessions, of a protocol that gives peaks, or confirm the flagged "
            "peaks in the review.",
            min_people=MIN_PEOPLE,
        )
    channels = {trace.result.channel for person in people for trace in person}
    return {
        "n_people": sum(map(bool, people)),
        "conditions": conditions,
        "channels": tuple(sorted(channels)),
    }


_LATENCY = Message("its latency is an outlier")
_AMPLITUDE = Message("its size is an outlier")
_APART = Message("the difference between its eyes is an outlier")


def _peaks(people: People, condition: str) -> dict[int, list[Reading]]:
    """By person, for those who have any."""
    mains = ([t.main for t in person if t.result.condition == condition] for person in people)
    found = ([peak for peak in each if peak and peak.amplitude_uv > 0] for each in mains)
    return {index: peaks for index, peaks in enumerate(found) if peaks}


def _limits(people: dict[int, list[Reading]], patients: Sequence[PatientRecord | None]) -> Limits:
    """Prediction limits. Two eyes of one person are alike, so people give the freedom."""
    n = len(people)
    values = _values([peak for peaks in people.values() for peak in peaks])
    sds = values.std(axis=0, ddof=1)
    reach = 1.96 * np.array([predictive_sd(sd, n) for sd in sds])
    low, high = values.mean(axis=0) - reach, values.mean(axis=0) + reach
    doubt = 1.645 * sds * np.sqrt(1 / n + 1.96**2 / 2 / (n - 1))
    apart_ms = [own[0].latency_ms - own[1].latency_ms for own in people.values() if len(own) == 2]
    difference_ms = None
    if len(apart_ms) >= MIN_PEOPLE:
        difference_ms = stdtrit(len(apart_ms), 0.975) * np.sqrt(np.mean(np.square(apart_ms)))
    return Limits(
        latency_ms=(low[0], high[0]),
        amplitude_uv=(np.exp(low[1]), np.exp(high[1])),
        eye_difference_ms=difference_ms,
        latency_doubt_ms=doubt[0],
        amplitude_doubt=np.expm1(doubt[1]),
        adjusted=_adjusted([(patients[index], peaks) for index, peaks in people.items()]),
    )


def _values(peaks: Sequence[Reading]) -> Floats:
    return np.array([(peak.latency_ms, np.log(peak.amplitude_uv)) for peak in peaks])


def _adjusted(people: Sequence[tuple[PatientRecord | None, list[Reading]]]) -> Adjusted | None:
    """A straight line in age, if ages differ enough, and a step for sex, if both are many."""
    known = [
        (who.age_years, who.sex == "male", peaks)
        for who, peaks in people
        if who and who.age_years is not None and who.sex in ("female", "male")
    ]
    if len(known) < PEOPLE_TO_ADJUST:
        return None
    ages, n_male = [age for age, _, _ in known], sum(male for _, male, _ in known)
    used = [
        True,
        np.ptp(ages) >= _MIN_SPAN_YEARS,
        min(n_male, len(known) - n_male) >= _MIN_OF_A_SEX,
    ]
    if sum(used) == 1:
        return None
    design = np.array([(1, age, male) for age, male, peaks in known for _ in peaks]) * used
    values = _values([peak for _, _, peaks in known for peak in peaks])
    fitted = np.linalg.lstsq(design, values)[0]
    sds = (values - design @ fitted).std(axis=0) * np.sqrt(len(known) / (len(known) - sum(used)))
    latency, amplitude = (
        Line(
            at_birth=a, per_year=b, if_male=c, reach=1.96 * predictive_sd(sd, len(known), sum(used))
        )
        for (a, b, c), sd in zip(fitted.T, sds, strict=True)
    )
    return Adjusted(ages_years=(min(ages), max(ages)), latency_ms=latency, log_amplitude=amplitude)
