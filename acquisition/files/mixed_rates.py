"""Channels sampled at different rates, brought to the fastest."""

from collections.abc import Callable, Sequence

import numpy as np

from acquisition.files.levels import find_steps
from acquisition.types import Channel, Floats


def at_fastest_rate(
    channels: Sequence[Channel], signals: Sequence[Floats], strides: Sequence[float]
) -> Callable[[int, int], Floats]:
    """The `read` of signals whose sample `i` was taken at sample `i * stride` of the fastest.

    Every sample keeps its time. Between samples, lines are held and other signals interpolated.
    After its last sampling interval a signal is NaN.
    """
    held = [
        stride == 1 or channel.kind == "trigger" or _is_line(signal)
        for channel, signal, stride in zip(channels, signals, strides, strict=True)
    ]

    def read(start: int, stop: int) -> Floats:
        block = np.full((stop - start, len(signals)), np.nan)
        for column, (signal, stride) in enumerate(zip(signals, strides, strict=True)):
            if stride == 1:
                part = signal[start:stop]
            else:
                # The rounding keeps 3 / 1.5 from falling just short of 2.
                positions = np.round(np.arange(start, stop) / stride, 6)
                positions = positions[positions < len(signal)]
                before = positions.astype(int)
                part = signal[before]
                if not held[column]:
                    after = np.minimum(before + 1, len(signal) - 1)
                    part = part + (positions - before) * (signal[after] - part)
            block[: len(part), column] = part
        return block

    return read


def _is_line(signal: Floats) -> bool:
    steps = find_steps(np.asarray(signal, dtype=float))
    return steps is not None and steps.evident
