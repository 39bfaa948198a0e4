"""Peaks placed by hand, set beside the automatic ones."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from acquisition.types import Floats
from realtime.peaks import amplitude_uv, trough_ms
from realtime.reading.flags import doubts
from realtime.response import Response
from realtime.results import Peak, Result
from vepscope.errors import VepscopeError
from vepscope.language import tr
from vepscope.paradigms.interface.findings import main_name, with_main_peak
from vepscope.paradigms.interface.paradigm import response_of
from vepscope.storage.review import ManualMark

_OUTLINE_MS = np.arange(0, 301, 20)
# Far above another computer's rounding, and far below what anyone could see.
_SAME_UV = 0.01
_FOOT_MS = 40.0  # How far back a trough is sought, where the response does not say.


@dataclass(frozen=True)
class Reading:
    """A peak as it is reported. `automatic` is what the engine found on the same trace."""

    latency_ms: float
    latency_ci_ms: tuple[float, float] | None
    amplitude_uv: float
    manual: bool
    automatic: Peak | None


@dataclass(frozen=True)
class Trace:
    """One eye and condition.

    Attributes
    ----------
    lapsed : marks that were placed on another trace, and are not used.
    confirmed : a clinician has accepted the main peak, or has placed it by hand.
    """

    result: Result
    peaks: dict[str, Reading]
    lapsed: tuple[ManualMark, ...] = ()
    confirmed: bool = False

    @property
    def flags(self) -> tuple[str, ...]:
        return self.result.flags

    @property
    def needs_confirmation(self) -> bool:
        """If so, its figures are set against no range, no other eye and no other visit."""
        return bool(doubts(self.flags)) and not self.confirmed

    @property
    def main_name(self) -> str | None:
        """The main peak's, if it was found or placed."""
        return name if (name := main_name(self.result)) in self.peaks else None

    @property
    def main(self) -> Reading | None:
        return self.peaks[self.main_name] if self.main_name else None

    def as_marked(self) -> Result:
        """The result, with the peaks as they now stand."""
        peaks = {
            k: Peak(p.latency_ms, p.latency_ci_ms, p.amplitude_uv) for k, p in self.peaks.items()
        }
        return replace(self.result, peaks=peaks)


def peak_names(kind: str) -> tuple[str, ...]:
    return response_of(kind).names


def belongs_to(mark: ManualMark, result: Result) -> bool:
    return (mark.eye, mark.condition) == (result.eye, result.condition)


def of_others(marks: Iterable[ManualMark], result: Result) -> tuple[ManualMark, ...]:
    return tuple(mark for mark in marks if not belongs_to(mark, result))


def new_mark(kind: str, trace: Trace, name: str, latency_ms: float) -> ManualMark:
    result = trace.result
    if not result.response_present:
        raise VepscopeError("No response was detected, so no peak can be marked.")
    if (result.steady_state and not (result.peaks or result.flags)) or name not in peak_names(kind):
        raise VepscopeError("This test has no peak {name} to mark.", name=name)
    latency_ms = round(float(latency_ms), 1)
    if not 0 < latency_ms <= result.times_ms[-1]:
        raise VepscopeError(
            "Place the mark between 0 and {last_ms:.0f} ms.", last_ms=result.times_ms[-1]
        )
    placed_ms = {key: peak.latency_ms for key, peak in trace.peaks.items() if peak.manual}
    if fault := _disorder(response_of(kind), result, placed_ms | {name: latency_ms}):
        raise VepscopeError(fault)
    return ManualMark(
        eye=result.eye,
        condition=result.condition,
        peak=name,
        latency_ms=latency_ms,
        method=result.method,
        channel=result.channel,
        n_sweeps=result.n_sweeps,
        outline_uv=_outline_uv(result),
    )


def placed_again(kind: str, trace: Trace) -> list[ManualMark]:
    """The lapsed marks on the trace as it is. The main peak goes first: the others stand by it."""
    main = response_of(kind).main
    placed: list[ManualMark] = []
    for mark in sorted(trace.lapsed, key=lambda mark: mark.peak != main):
        now = _marked(kind, trace.result, placed) if placed else trace
        placed.append(new_mark(kind, now, mark.peak, mark.latency_ms))
    return placed


def read_trace(
    kind: str,
    result: Result,
    marks: Iterable[ManualMark] = (),
    confirmed: Iterable[ManualMark] = (),
) -> Trace:
    return with_confirmation(_marked(kind, with_main_peak(result, kind), marks), confirmed)


def with_confirmation(trace: Trace, confirmed: Iterable[ManualMark]) -> Trace:
    if (main := trace.main) is None:
        return trace
    accepted = (
        belongs_to(mark, trace.result)
        and _holds(mark, trace.result)
        and mark.latency_ms == round(main.latency_ms, 1)
        for mark in confirmed
    )
    return replace(trace, confirmed=main.manual or any(accepted))


def _marked(kind: str, result: Result, marks: Iterable[ManualMark]) -> Trace:
    own = [mark for mark in marks if belongs_to(mark, result)]
    placed_ms = {mark.peak: mark.latency_ms for mark in own if _holds(mark, result)}
    automatic = {name: as_stored(peak) for name, peak in result.peaks.items()}
    peaks = {
        name: Reading(peak.latency_ms, peak.latency_ci_ms, peak.amplitude_uv, False, peak)
        for name, peak in automatic.items()
    }
    # A later version may find the other peaks elsewhere on the same trace.
    if not placed_ms or _disorder(response_of(kind), result, placed_ms):
        return Trace(result, peaks, tuple(own))
    peaks = _with_placed(response_of(kind), result, automatic, placed_ms)
    return Trace(result, peaks, tuple(mark for mark in own if not _holds(mark, result)))


def _disorder(response: Response, result: Result, placed_ms: dict[str, float]) -> str | None:
    main = response.main
    at_ms = {name: peak.latency_ms for name, peak in result.peaks.items()} | placed_ms
    if main not in at_ms:
        return tr("Mark the {name} first.", name=main)
    if not all(_on_its_side(response, name, at_ms) for name in placed_ms):
        order = ", ".join(response.names)
        return tr("The peaks must stay in the order {order}.", order=order)
    return None


def _on_its_side(response: Response, name: str, at_ms: dict[str, float]) -> bool:
    later = response.names.index(name) - response.names.index(response.main)
    return not later or later * (at_ms[name] - at_ms[response.main]) > 0


def _with_placed(
    response: Response, result: Result, automatic: dict[str, Peak], placed_ms: dict[str, float]
) -> dict[str, Reading]:
    main, (before, _) = response.main, response.neighbours
    at_ms = {name: peak.latency_ms for name, peak in automatic.items()} | placed_ms
    # An automatic peak that the main one was moved past belongs to another wave.
    at_ms = {name: ms for name, ms in at_ms.items() if _on_its_side(response, name, at_ms)}
    waves = {round(peak.latency_ms, 1): peak for peak in map(as_stored, result.candidates)}
    if chosen := waves.pop(placed_ms.get(main, 0.0), None):
        # So does one that lies beyond another candidate.
        at_ms = {
            name: ms
            for name, ms in at_ms.items()
            if name in placed_ms or all((ms - other) * (at_ms[main] - other) > 0 for other in waves)
        }

    times_ms, rows_uv = (
        result.times_ms,
        (result.unshrunk_uv if result.unshrunk_uv.size else result.mean_uv)[None],
    )
    # With no peak marked before it, the main one rises from the lowest point there.
    span_ms = -(response.before_ms or _FOOT_MS), 0
    foot_ms = trough_ms(times_ms, response.sign * result.waveform_uv, at_ms[main], span_ms)
    known_ms = {before or "": foot_ms} | at_ms
    peaks = {}
    for wave in (wave for wave in response.peaks if wave.name in at_ms):
        name, is_base_placed = wave.name, wave.amplitude_from in placed_ms
        found, manual = automatic.get(name), name in placed_ms
        if found and not manual and not is_base_placed:
            size_uv = found.amplitude_uv
        elif name == main and chosen and not is_base_placed:
            size_uv = chosen.amplitude_uv
        else:
            size_uv = amplitude_uv(wave, times_ms, rows_uv, known_ms)[0]
        interval_ms = found.latency_ci_ms if found and not manual else None
        if name == main and chosen:
            interval_ms = chosen.latency_ci_ms
        peaks[name] = Reading(at_ms[name], interval_ms, _stored(size_uv), manual, found)
    return peaks


def _holds(mark: ManualMark, result: Result) -> bool:
    return (
        result.response_present
        and (mark.method, mark.channel) == (result.method, result.channel)
        and mark.n_sweeps == result.n_sweeps
        and 0 < mark.latency_ms <= result.times_ms[-1]
        and len(mark.outline_uv) == len(_OUTLINE_MS)
        and np.allclose(mark.outline_uv, _outline_uv(result), rtol=0, atol=_SAME_UV)
    )


def _outline_uv(result: Result) -> tuple[float, ...]:
    outline_uv = np.interp(_OUTLINE_MS, result.times_ms, result.waveform_uv)
    return tuple(round(float(value), 5) for value in outline_uv)


def as_stored(peak: Peak) -> Peak:
    ends_ms = peak.latency_ci_ms
    interval_ms = ends_ms and (_stored(ends_ms[0]), _stored(ends_ms[1]))
    return Peak(_stored(peak.latency_ms), interval_ms, _stored(peak.amplitude_uv))


def _stored(value: float) -> float:
    """As results.json holds it, so that a printed figure is rounded from the same number."""
    return float(f"{value:.6g}")


@dataclass(frozen=True)
class RunTrace:
    """One run's plain mean, or its regression. With no sweep kept, the arrays are empty.

    `number` counts through the session, and `repeat` within the eye and condition.
    """

    number: int
    repeat: int
    n_sweeps: int
    left_out: bool
    times_ms: Floats
    mean_uv: Floats
