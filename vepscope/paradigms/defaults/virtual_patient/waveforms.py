"""The shapes of whole-field responses, and how they differ between people and over the scalp.

A shape is a function of the time in ms from its main peak, which is 1 over the peak before it.
"""

from collections.abc import Callable, Sequence

import numpy as np

from acquisition.types import Floats
from vepscope.paradigms.interface.paradigm import response_of

Shape = Callable[[Floats], Floats]

_GRID_MS = np.arange(-200, 600, 0.25)
_SMOOTHING_MS = 4.0
_MAIN_GAINS = (0.6, 0.6, 0.45)  # O1, O2 and POz, over Oz.


def main_peak_ms(kind: str, p100_ms: float) -> float:
    """A person is as much later than usual in every kind of response."""
    return p100_ms + (response_of(kind).usual_ms - response_of("").usual_ms)


def shape_of(kind: str, anatomy: int) -> Shape:
    """One person's response at Oz. Person 0 has the textbook's."""
    response = response_of(kind)
    sign, varies = response.sign, anatomy and response.cortical
    raw = _drawn(kind, np.random.default_rng([anatomy, 4])) if varies else _textbook(kind)
    # The neighbours pull the main peak off its own centre, so the wave is shifted back.
    grid_ms = np.arange(-60, 15, 0.01)
    upright = sign * raw(grid_ms)
    top = int(np.argmax(upright))
    height = upright[top] - upright[:top].min()
    return lambda times_ms: raw(times_ms + grid_ms[top]) / height


def through(turning_points: Sequence[tuple[float, float]]) -> Shape:
    """A smooth wave that turns at each (ms, height), and may rise faster than it falls."""
    times_ms, heights = np.array(turning_points).T
    place = np.interp(_GRID_MS, times_ms, np.arange(len(times_ms)))
    eased = np.floor(place) + np.sin(np.pi / 2 * (place % 1)) ** 2
    wave = np.interp(eased, np.arange(len(heights)), heights)
    window = np.hanning(round(4 * _SMOOTHING_MS / (_GRID_MS[1] - _GRID_MS[0])) + 1)
    wave = np.convolve(wave, window / window.sum(), "same")
    return lambda at_ms: np.interp(at_ms, _GRID_MS, wave, 0, 0)


def over_scalp(shape: Shape, times_ms: Floats, anatomy: int) -> Floats:
    """(n_times, 4) at Oz, O1, O2 and POz.

    Each electrode sees the generators in a mix of its own. So away from Oz each wave comes a few
    ms sooner or later, and larger or smaller. The two sides share most of that.
    """
    rng = np.random.default_rng([anatomy, 5])

    def ripples() -> Floats:
        """(3, n_times) of SD 1, which change from one wave to the next."""
        phases = 2 * np.pi * (times_ms / rng.uniform(90, 220, (4, 1)) + rng.random((4, 1)))
        sides, left, right, above = np.sqrt(2) * np.sin(phases)
        return np.array([0.95 * sides + 0.3 * left, 0.95 * sides + 0.3 * right, above])

    gains = np.array(_MAIN_GAINS)[:, None] * (1 + 0.2 * ripples())
    others = [gain * shape(times_ms - 2.5 * ms) for gain, ms in zip(gains, ripples(), strict=True)]
    return np.column_stack([shape(times_ms), *others])


def _textbook(kind: str) -> Shape:
    centres_ms, widths_ms, heights = np.array(response_of(kind).textbook).T
    return lambda ms: np.exp(-0.5 * ((ms[:, None] - centres_ms) / widths_ms) ** 2) @ heights


def _drawn(kind: str, rng: np.random.Generator) -> Shape:
    """A small early wave, the three that are measured, two late ones, and an after-discharge."""
    draw = rng.uniform
    response = response_of(kind)
    sign, earlier = response.sign, [wave for wave in response.textbook if wave[0] < 0]
    before = max(earlier, default=(-30, 0, 0))
    after = min((wave for wave in response.textbook if wave[0] > 0), default=(40, 0, 0))
    before_ms, after_ms = before[0] * draw(0.85, 1.2), after[0] * draw(0.85, 1.3)
    second_ms = after_ms + draw(45, 75)
    third_ms = second_ms + draw(50, 90)
    waves = through(
        [
            (before_ms - 42, 0),
            (before_ms - draw(18, 26), draw(0, 0.15)),
            (before_ms, -abs(before[2]) * draw(0.5, 1.7)),
            (0, 1),
            (after_ms, -abs(after[2]) * draw(0.5, 1.6)),
            (second_ms, draw(0.05, 0.35)),
            (third_ms, -draw(0, 0.25)),
            (third_ms + draw(80, 140), 0),
        ]
    )
    ring_hz, ring_size = draw(8, 12), draw(0, 0.12)

    def shape(times_ms: Floats) -> Floats:
        since_s = np.maximum(times_ms - second_ms, 0) / 1000
        envelope = (since_s / 0.08) * np.exp(1 - since_s / 0.08)
        ringing = ring_size * envelope * np.sin(2 * np.pi * ring_hz * since_s)
        return sign * (waves(times_ms) + ringing)

    return shape
