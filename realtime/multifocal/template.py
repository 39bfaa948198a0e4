"""The wave that an eye's sectors share, and how late it comes.

It is their first principal component, after the noise's share is taken off (as in Zhang and Hood,
J Vis 4(1), 2004). Pooling the sectors gives a shape that one alone is too noisy to show.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from acquisition.types import Floats
from realtime.parameters.multifocal import Waves

TIMES_MS = np.arange(0.0, Waves.last_ms + 1, Waves.step_ms)
_TAPER = np.interp(TIMES_MS, Waves.taper_ms, [0, 1, 1, 0])
_PEAKS = (Waves.template_peak_ms[0] <= TIMES_MS) & (Waves.template_peak_ms[1] >= TIMES_MS)


@dataclass(frozen=True)
class Template:
    """`wave` is on `TIMES_MS`, with a norm of 1. An eye with no latency has its fellow's wave.

    `rival_ms` is that of a far earlier wave which is nearly as large, and may be the main one.
    """

    wave: Floats
    latency_ms: float | None
    rival_ms: float | None = None


def find_templates(eyes: Mapping[str, tuple[Floats, Floats]]) -> dict[str, Template]:
    """One shape for both eyes, at each eye's own time. The latency is that of its largest wave.

    Parameters
    ----------
    eyes : each one's (n_channels, n_sectors, n_times) waves and (n_channels, n_nulls, n_times)
        traces of noise, in units of each channel's noise. A dead channel is zero.
    """
    found = {eye: each for eye, pair in eyes.items() if (each := _principal(*pair))}
    if not found:
        centre_ms, sd_ms, radians_per_ms = Waves.default_wave
        offset_ms = TIMES_MS - centre_ms
        wave = np.cos(radians_per_ms * offset_ms) * np.exp(-0.5 * (offset_ms / sd_ms) ** 2)
        return dict.fromkeys(eyes, Template(wave / np.linalg.norm(wave), None))
    clearest = max(found, key=lambda eye: found[eye][2])
    first, first_sizes, _ = found[clearest]
    shape, later_ms = np.zeros(len(TIMES_MS)), {}
    for eye, (wave, sizes, snr) in found.items():
        # A sector has one polarity for both eyes, which rules out a slip of half a cycle.
        wave = wave * np.copysign(1, sizes @ first_sizes)
        later_ms[eye] = lag_ms(wave, first)
        shape += snr * shifted(wave, -later_ms[eye])
    shape /= np.linalg.norm(shape)
    peak = peak_positions(np.abs(shape[None, _PEAKS]))[0]
    peak_ms = float(TIMES_MS[_PEAKS][0] + Waves.step_ms * peak)
    shape *= np.sign(np.interp(peak_ms, TIMES_MS, shape))
    earlier = np.abs(shape) * _PEAKS * (peak_ms - Waves.rival_lead_ms > TIMES_MS)
    has_rival = earlier.max() >= Waves.rival_share * shape.max()
    rival_ms = float(TIMES_MS[np.argmax(earlier)])
    templates = dict.fromkeys(eyes, Template(shape, None))
    for eye, ms in later_ms.items():
        rival = rival_ms + ms if has_rival else None
        templates[eye] = Template(shifted(shape, ms), peak_ms + ms, rival)
    return templates


def shifted(wave: Floats, later_ms: float) -> Floats:
    return np.interp(TIMES_MS - later_ms, TIMES_MS, wave, 0, 0)


def lag_ms(wave: Floats, reference: Floats, *, either_sign: bool = False) -> float:
    """How much later `wave` is, by cross-correlation."""
    matches = cross_correlations(wave[None], reference[None])
    return float(shifts_ms(np.abs(matches) if either_sign else matches)[0])


def cross_correlations(waves: Floats, references: Floats) -> Floats:
    """Of (n, n_times) rows, at each step of lag within ±`max_delay_ms`."""
    reach = round(Waves.max_delay_ms / Waves.step_ms)
    product = np.fft.rfft(waves, 256) * np.fft.rfft(references, 256).conj()
    return np.fft.irfft(product)[:, np.arange(-reach, reach + 1)]


def shifts_ms(matches: Floats) -> Floats:
    """The lag at which each row of `cross_correlations` peaks."""
    return Waves.step_ms * peak_positions(matches) - Waves.max_delay_ms


def peak_positions(curves: Floats) -> Floats:
    """The fractional index of each row's maximum, by parabolic interpolation."""
    top = np.argmax(curves, axis=1)
    inner = np.clip(top, 1, curves.shape[1] - 2)
    left, centre, right = (curves[np.arange(len(top)), inner + shift] for shift in (-1, 0, 1))
    curvature = np.minimum(2 * (left - 2 * centre + right), -1e-18)
    return top + np.where(top == inner, (left - right) / curvature, 0)


def _principal(waves: Floats, nulls: Floats) -> tuple[Floats, Floats, float] | None:
    """The wave, its size in each channel and sector, and its power over the noise's along it."""
    rows, noise = (each.reshape(-1, len(TIMES_MS)) * _TAPER for each in (waves, nulls))
    wave = np.linalg.eigh(rows.T @ rows / len(rows) - noise.T @ noise / len(noise))[1][:, -1]
    sizes = rows @ wave
    snr = float(np.mean(sizes**2) / (np.mean((noise @ wave) ** 2) + 1e-18))
    by_chance = (1 + np.sqrt(Waves.noise_dimensions / waves.shape[1])) ** 2
    return (wave, sizes, snr) if snr > by_chance else None
