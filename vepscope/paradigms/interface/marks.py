"""Peaks placed by hand, set beside the automatic ones."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from acquisition.types import Floats
from realtime.peaks import COMPLEXES, Complex, value_at
from realtime.results import Peak, Result
from realtime.settings import ResponseKind
from vepscope.errors import VepscopeError
from vepscope.language import tr
from vepscope.storage.review import ManualMark

_OUTLINE_MS = np.arange(0, 301, 20)
# Far above another computer's rounding, and far below what anyone could see.
_SAME_UV = 0.01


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
        return bool(self.flags) and not self.confirmed

    @property
    def main_name(self) -> str | None:
        """P100, C2 or P2, if it was found or placed."""
        names = (shape.names[1] for shape in COMPLEXES.values())
        return next((name for name in names if name in self.peaks), None)

    @property
    def main(self) -> Reading | None:
        return self.peaks[self.main_name] if self.main_name else None

    def as_marked(self) -> Result:
        """The result, with the peaks as they now stand."""
        peaks = {
            k: Peak(p.latency_ms, p.latency_ci_ms, p.amplitude_uv) for k, p in self.peaks.items()
        }
        return replace(self.result, peaks=peaks)


def peak_names(kind: ResponseKind) -> tuple[str, ...]:
    return tuple(name for name in COMPLEXES[kind].names if name)


def belongs_to(mark: ManualMark, result: Result) -> bool:
    return (mark.eye, mark.condition) == (result.eye, result.condition)


def of_others(marks: Iterable[ManualMark], result: Result) -> tuple[ManualMark, ...]:
    return tuple(mark for mark in marks if not belongs_to(mark, result))


def new_mark(kind: ResponseKind, trace: Trace, name: str, latency_ms: float) -> ManualMark:
    result = trace.result
    if not result.response_present:
        raise VepscopeError("No response was detected, so no peak can be marked.")
    if result.steady_state or name not in peak_names(kind):
        raise VepscopeError("This test has no peak {name} to mark.", name=name)
    latency_ms = round(float(latency_ms), 1)
    if not 0 < latency_ms <= result.times_ms[-1]:
        raise VepscopeError(
            "Place the mark between 0 and {last_ms:.0f} ms.", last_ms=result.times_ms[-1]
        )
    placed_ms = {key: peak.latency_ms for key, peak in trace.peaks.items() if peak.manual}
    if fault := _disorder(COMPLEXES[kind], result, placed_ms | {name: latency_ms}):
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


def placed_again(kind: ResponseKind, trace: Trace) -> list[ManualMark]:
    """The lapsed marks on the trace as it is. The main peak goes first: the others stand by it."""
    main = COMPLEXES[kind].names[1]
    placed: list[ManualMark] = []
    for mark in sorted(trace.lapsed, key=lambda mark: mark.peak != main):
        now = _marked(kind, trace.result, placed) if placed else trace
        placed.append(new_mark(kind, now, mark.peak, mark.latency_ms))
    return placed


def read_trace(
    kind: ResponseKind,
    result: Result,
    marks: Iterable[ManualMark] = (),
    confirmed: Iterable[ManualMark] = (),
) -> Trace:
    return with_confirmation(_marked(kind, result, marks), confirmed)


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


def _marked(kind: ResponseKind, result: Result, marks: Iterable[ManualMark]) -> Trace:
    own = [mark for mark in marks if belongs_to(mark, result)]
    placed_ms = {mark.peak: mark.latency_ms for mark in own if _holds(mark, result)}
    automatic = {name: as_stored(peak) for name, peak in result.peaks.items()}
    peaks = {
        name: Reading(peak.latency_ms, peak.latency_ci_ms, peak.amplitude_uv, False, peak)
        for name, peak in automatic.items()
    }
    # A later version may find the other peaks elsewhere on the same trace.
    if not placed_ms or _disorder(COMPLEXES[kind], result, placed_ms):
        return Trace(result, peaks, tuple(own))
    peaks = _with_placed(COMPLEXES[kind], result, automatic, placed_ms)
    return Trace(result, peaks, tuple(mark for mark in own if not _holds(mark, result)))


def _disorder(shape: Complex, result: Result, placed_ms: dict[str, float]) -> str | None:
    main = shape.names[1]
    at_ms = {name: peak.latency_ms for name, peak in result.peaks.items()} | placed_ms
    if main not in at_ms:
        return tr("Mark the {name} first.", name=main)
    if not all(_on_its_side(shape, name, at_ms) for name in placed_ms):
        order = ", ".join(filter(None, shape.names))
        return tr("The peaks must stay in the order {order}.", order=order)
    return None


def _on_its_side(shape: Complex, name: str, at_ms: dict[str, float]) -> bool:
    before, main, _ = shape.names
    return name == main or (at_ms[main] - at_ms[name]) * (1 if name == before else -1) > 0


def _with_placed(
    shape: Complex, result: Result, automatic: dict[str, Peak], placed_ms: dict[str, float]
) -> dict[str, Reading]:
    before, main, _ = shape.names
    at_ms = {name: peak.latency_ms for name, peak in automatic.items()} | placed_ms
    # An automatic peak that the main one was moved past belongs to another wave.
    at_ms = {name: ms for name, ms in at_ms.items() if _on_its_side(shape, name, at_ms)}
    waves = {round(peak.latency_ms, 1): peak for peak in map(as_stored, result.candidates)}
    if chosen := waves.pop(placed_ms.get(main, 0.0), None):
        # So does one that lies beyond another candidate.
        at_ms = {
            name: ms
            for name, ms in at_ms.items()
            if name in placed_ms or all((ms - other) * (at_ms[main] - other) > 0 for other in waves)
        }

    def height_uv(time_ms: float) -> float:
        wave_uv = result.unshrunk_uv if result.unshrunk_uv.size else result.mean_uv
        return value_at(result.times_ms, wave_uv, time_ms)

    peaks = {}
    for name in (name for name in shape.names if name and name in at_ms):
        found, manual = automatic.get(name), name in placed_ms
        if shape.after_from_main and name == shape.names[2]:
            amplitude_uv = height_uv(at_ms[main]) - height_uv(at_ms[name])
        elif found and not manual and not (name == main and before in placed_ms):
            amplitude_uv = found.amplitude_uv
        elif name == main and chosen and before not in placed_ms:
            amplitude_uv = chosen.amplitude_uv
        elif name == main:
            foot_ms = at_ms.get(before) or _foot_ms(shape, result, at_ms[main])
            amplitude_uv = shape.sign * (height_uv(at_ms[main]) - height_uv(foot_ms))
        else:
            amplitude_uv = height_uv(at_ms[name])
        interval_ms = found.latency_ci_ms if found and not manual else None
        if name == main and chosen:
            interval_ms = chosen.latency_ci_ms
        peaks[name] = Reading(at_ms[name], interval_ms, _stored(amplitude_uv), manual, found)
    return peaks


def _foot_ms(shape: Complex, result: Result, main_ms: float) -> float:
    """Where the main peak rises from, when no peak is marked before it."""
    near = (result.times_ms >= main_ms - shape.before_ms) & (result.times_ms <= main_ms)
    return float(result.times_ms[near][np.argmin(shape.sign * result.waveform_uv[near])])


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
