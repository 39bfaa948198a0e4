"""Judge a second or two of a rig's signals. Each function returns the faults, with remedies."""

from collections.abc import Sequence
from functools import reduce
from operator import and_

import numpy as np

from acquisition import lines
from acquisition.messages import Message, joined
from acquisition.types import MICROVOLTS_PER_UNIT, Floats
from realtime import light
from realtime.signal_quality import ElectrodeQuality, measure_electrodes
from vepscope.storage.folder import Layout

_FLAT_UV = 0.05
# Even a loose electrode's hum stays under this.
_IMPLAUSIBLE_UV = 100_000.0


def eeg_faults(samples: Floats, layout: Layout) -> list[str]:
    faults: list[str] = []
    for column, channel in enumerate(layout.channels):
        if channel.name not in layout.eeg or channel.unit is None:
            continue
        values = samples[:, column][np.isfinite(samples[:, column])]
        spread_uv = values.std() * MICROVOLTS_PER_UNIT[channel.unit] if len(values) else 0.0
        if not len(values) or values.min() == values.max():
            faults.append(
                Message(
                    "Channel {name} is flat. Check its electrode, lead and gain, or leave it out "
                    "of eeg in [signals] of the rig file.",
                    name=channel.name,
                )
            )
        elif not _FLAT_UV < spread_uv < _IMPLAUSIBLE_UV:
            faults.append(
                Message(
                    "Channel {name} varies by {spread_uv:.2g} µV, which is no EEG. Check that its "
                    "unit is really {unit}, and that its electrodes are connected.",
                    name=channel.name,
                    spread_uv=spread_uv,
                    unit=channel.unit,
                )
            )
    return faults


def eeg_uv(samples: Floats, layout: Layout) -> dict[str, Floats]:
    return {
        channel.name: samples[:, column] * MICROVOLTS_PER_UNIT[channel.unit]
        for column, channel in enumerate(layout.channels)
        if channel.name in layout.eeg and channel.unit
    }


def electrode_qualities(samples: Floats, layout: Layout) -> dict[str, ElectrodeQuality]:
    return measure_electrodes(eeg_uv(samples, layout), layout.sfreq_hz)


def electrode_doubts(samples: Floats, layout: Layout) -> list[str]:
    """What makes a channel no EEG. Hum and noise are matters of degree, and are left out."""
    return [
        joined(": ", [name, quality.verdict]) + "."
        for name, quality in electrode_qualities(samples, layout).items()
        if quality.fault not in (None, "mains", "noise")
    ]


def wiring_faults(words: Sequence[int], mask: int) -> list[str]:
    """From the words recorded before, during and after a walk, which raises each line in turn."""
    wired = [line for line in range(len(lines.NAMES)) if mask >> line & 1]
    stuck = reduce(and_, words)
    seen = [word & ~stuck for word in words if word & ~stuck]
    if not seen:
        state = Message("stay high") if stuck == mask else Message("stay low")
        return [
            Message(
                "No trigger reaches the amplifier: its inputs {state}. Check the cable from the "
                "Arduino, its ground, the isolator's power, and the trigger channel in the rig "
                "file.",
                state=state,
            )
        ]
    if words[0] & ~stuck == mask & ~stuck and len(wired) > 1:
        return [Message("The trigger lines are upside down. Use an isolator that does not invert.")]

    faults: list[str] = []
    order = []
    for line in wired:
        bit = 1 << line
        carrying = [word for word in seen if word & bit]
        if stuck & bit:
            faults.append(
                Message(
                    "{name} is always high. Check its wire; an open input reads high.",
                    name=_name(line),
                )
            )
        elif not carrying:
            faults.append(
                Message(
                    "{name} never rises. Check its wire and its isolator channel.", name=_name(line)
                )
            )
        elif joined := [n for n in wired if n != line and all(w >> n & 1 for w in carrying)]:
            if line < joined[0]:
                faults.append(
                    Message(
                        "{name} is joined to {name2}. Separate the wires.",
                        name=_name(line),
                        name2=_name(joined[0]),
                    )
                )
        else:
            order.append((seen.index(carrying[0]), line))
    in_time = [line for _, line in sorted(order)]
    for sent, received in zip(sorted(in_time), in_time, strict=True):
        if sent != received:
            faults.append(
                Message(
                    "{name} arrives on input {received}. Move its wire.",
                    name=_name(sent),
                    received=received + 1,
                )
            )
    return faults


def light_faults(samples: Floats, layout: Layout, lit_at: int) -> list[str]:
    """`lit_at` is about the row at which the patch turned from black to white."""
    column = [channel.name for channel in layout.channels].index(layout.photodiode or "")
    before, after = light.light_window(layout.sfreq_hz)
    signal = samples[max(0, lit_at - before) : lit_at + after, column]
    if light.light_onset(signal, layout.sfreq_hz) is not None:
        return []
    return [
        Message(
            "The photodiode on {photodiode} does not see the patch change. Fix it over the patch "
            "at the screen's edge, and set the screen to full brightness so that its backlight "
            "does not pulse.",
            photodiode=layout.photodiode,
        )
    ]


def _name(line: int) -> str:
    return Message("Line {line} ({NAMES})", line=line + 1, NAMES=lines.NAMES[line])
