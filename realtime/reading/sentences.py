"""What each flag says."""

from collections.abc import Sequence

from acquisition.messages import Message
from acquisition.types import Floats
from realtime.reading.flags import Notes
from realtime.response import Response
from realtime.results import Peak


def of_choice(
    response: Response, times_ms: Floats, peaks: dict, candidates: Sequence[Peak], inverted: bool
) -> Notes:
    """The flags that follow from the choice of the main peak."""
    name = response.main
    notes: Notes = []
    if inverted:
        text = Message(
            "The largest wave where the {name} belongs points the other way. If the active and "
            "reference leads are swapped, swap them back and record again.",
            name=name,
        )
        notes.append(("polarity", text))
    if not peaks:
        notes.append(("poorly-defined", no_peak(name, *response.searched_ms(times_ms))))
    elif candidates:
        text = Message(
            "More than one wave could be the {name}: at {listed} ms. Choose on the trace.",
            name=name,
            listed=", ".join(f"{peak.latency_ms:.0f}" for peak in candidates),
        )
        notes.append(("ambiguous-peak", text))
    return notes


def wide_interval(name: str) -> str:
    return Message(
        "The {name} is poorly defined. Look at the trace, or record more sweeps.", name=name
    )


def overlapping(name: str, period_ms: float) -> str:
    return Message(
        "The responses overlap. The peaks are those of the periodic wave, so the {name} could as "
        "well be {ms:.0f} ms later, and no normal range of a transient response applies.",
        name=name,
        ms=period_ms,
    )


def under_crosstalk(name: str) -> str:
    return Message(
        "The largest wave lies where the next stimulus's crosstalk does, and may be what is left "
        "of it. No {name} is given, and there may be no response. Record at 2 a second.",
        name=name,
    )


def no_peak(name: str, low_ms: float, high_ms: float) -> str:
    return Message(
        "The response has no {name} between {low:.0f} and {high:.0f} ms.",
        name=name,
        low=low_ms,
        high=high_ms,
    )


def crosstalk(size_uv: float, time_ms: float) -> str:
    return Message(
        "A spike or step of {uv:.0f} µV at {ms:.0f} ms is too early for a response, and was kept "
        "out of the measurement. It is crosstalk: lead the trigger, screen and light sensor "
        "cables away from the electrode leads, and check the ground electrode.",
        uv=size_uv,
        ms=time_ms,
    )


def sharp_edge(size_uv: float, time_ms: float) -> str:
    return Message(
        "A step of {uv:.0f} µV at {ms:.0f} ms is too sharp for a response. It is crosstalk from "
        "the screen or the light sensor: move their cables away from the electrode leads, and "
        "record with the screen covered to check.",
        uv=size_uv,
        ms=time_ms,
    )


def early_wave(time_ms: float) -> str:
    return Message(
        "The largest wave, at {ms:.0f} ms, is too early for the cortex. It comes from the retina "
        "or the screen, or the trigger is late: check the reference electrode and the delay.",
        ms=time_ms,
    )


def common_mode() -> str:
    return Message(
        "Every channel holds the same wave at the same size, so it enters at the reference or "
        "the ground. Check those electrodes, and record with the screen covered."
    )


def runs_apart(lag_ms: float, *, halves: bool) -> str:
    if halves:
        return Message(
            "The two halves of the recording differ by about {ms:.0f} ms, so their average is a "
            "blend. Read each one, check fixation and focus, and record another run.",
            ms=abs(lag_ms),
        )
    return Message(
        "The runs differ by about {ms:.0f} ms, so their average is a blend. Read each one, check "
        "fixation and focus, and record another run.",
        ms=abs(lag_ms),
    )


def run_smaller(run: int, share: float, *, halves: bool) -> str:
    if halves:
        return Message(
            "One half of the recording has {share:.0%} of the other's response. Check fixation "
            "and alertness, and record another run.",
            share=share,
        )
    return Message(
        "Run {run} has {share:.0%} of the others' response. Check fixation and alertness, and "
        "record another run.",
        run=run,
        share=share,
    )


def latency_drifts(lag_ms: float) -> str:
    return Message(
        "The latency moves by about {ms:.0f} ms from the first sweep to the last. Let the patient "
        "rest, and check the trigger's timing.",
        ms=abs(lag_ms),
    )


def fades(share: float) -> str:
    return Message(
        "The response fades to {share:.0%} by the last sweep. Let the patient rest, check "
        "fixation, and record again.",
        share=share,
    )


def asymmetric(left: str, left_uv: float, right: str, right_uv: float) -> str:
    return Message(
        "The sides of the head differ in size or shape: {left} has {left_uv:.1f} µV and {right} "
        "has {right_uv:.1f} µV. Check both electrodes, and compare the eyes.",
        left=left,
        left_uv=left_uv,
        right=right,
        right_uv=right_uv,
    )


def crossed(index: float) -> str:
    return Message(
        "The asymmetry is crossed: the sides change places with the eye (index {index:.2f}).",
        index=index,
    )


def uncrossed(index: float) -> str:
    return Message(
        "The asymmetry is uncrossed: it is the same for both eyes (index {index:.2f}).", index=index
    )


def untested() -> str:
    return Message(
        "An average has no sweeps behind it, so it is not tested against noise, and its peaks "
        "have no interval. Judge it on the trace."
    )


def slow_wave(size_uv: float, time_ms: float) -> str:
    return Message(
        "A slow wave of {uv:.0f} µV at {ms:.0f} ms dwarfs the response, and may have moved its "
        "peaks. Blinks in step with the stimulus do that: ask the patient to relax the lids.",
        uv=size_uv,
        ms=time_ms,
    )
