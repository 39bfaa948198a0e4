"""One map against another of the same cortex: the fellow eye's, or an earlier visit's.

Both share each sector's cortical folding, so their mean is a matched filter for their difference.
The mean's noise is independent of the difference's, so that filter adds no false alarm.
"""

import numpy as np

from acquisition.types import Floats
from realtime.multifocal.results import EyeField, SectorResult
from realtime.parameters.multifocal import Paired


def size_differences(first: EyeField, second: EyeField) -> dict[int, tuple[float, float]]:
    """By sector: the first's size less the second's, over their mean, and its standard error.

    While small, this is the natural logarithm of their ratio. It is -2 where the first is absent.
    """
    others = {sector.number: sector for sector in second.sectors}
    pairs = [(sector, others[sector.number]) for sector in first.sectors if sector.number in others]
    if not pairs:
        return {}
    noise, other_noise = first.fit_covariance_uv2, second.fit_covariance_uv2
    if noise is not None and other_noise is not None and noise.shape == other_noise.shape:
        one, other = np.array([(a.fit_uv, b.fit_uv) for a, b in pairs]).transpose(1, 0, 2)
        found = _from_fits(one, other, noise, other_noise)
    else:
        found = np.array([_from_rms(*pair) for pair in pairs])
    return {
        pair[0].number: (float(value), float(error))
        for pair, (value, error) in zip(pairs, found, strict=True)
        if error < Paired.max_se
    }


def _from_fits(one: Floats, other: Floats, noise: Floats, other_noise: Floats) -> Floats:
    """The score test of a gain, along each sector's own Wiener estimate of its response."""
    other = other * np.copysign(1, np.sum(one * other))  # A template's sign is a convention.
    inverse = np.linalg.inv(noise + other_noise)
    mean = one @ inverse @ other_noise + other @ inverse @ noise
    mean_noise = noise @ inverse @ other_noise
    root = np.linalg.cholesky((mean_noise + mean_noise.T) / 2)
    white = np.linalg.solve(root, mean.T).T
    powers, modes = np.linalg.eigh(white.T @ white / len(white))
    gains = np.clip(1 - 1 / np.maximum(powers, 1e-9), Paired.min_wiener_gain, 1)
    expected = white @ modes * gains @ modes.T @ root.T
    information = np.sum(expected @ inverse * expected, axis=1) + 1e-12
    score = np.sum(expected @ inverse * (one - other), axis=1)
    difference = np.clip(score / information, -Paired.max_difference, Paired.max_difference)
    return np.column_stack([difference, information**-0.5])


def _from_rms(one: SectorResult, other: SectorResult) -> tuple[float, float]:
    """On powers rather than their logarithms, which noise near zero would blow up."""
    powers_uv2 = [sector.rms_uv**2 - sector.noise_uv**2 for sector in (one, other)]
    mean_uv2 = max(float(np.mean(powers_uv2)), 1e-18)
    variance = sum(
        (4 * mean_uv2 + 2 * s.noise_uv**2) * s.noise_uv**2 / s.noise_freedom for s in (one, other)
    )
    return (powers_uv2[0] - powers_uv2[1]) / 2 / mean_uv2, np.sqrt(variance) / 2 / mean_uv2
