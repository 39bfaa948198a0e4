"""Wavelet denoising of the average: four levels and a hard threshold."""

import numpy as np

from realtime.errors import AnalysisError
from realtime.estimators.base import Components, Estimate, Request, deviations
from realtime.estimators.extra import need
from realtime.parameters.estimators import Denoising
from realtime.parameters.signal import Limits

_DEFAULT = "bior2.6"


def denoise(request: Request) -> Estimate:
    """The components are the levels, finest first. Those that the user names are kept whole.

    The transform is the stationary one, since the decimated one treats a peak differently
    according to the sample that it falls on. EEG is not white, so each level has its own threshold.
    """
    pywt = need("pywt")
    wavelet = request.name.partition("-")[2] or _DEFAULT
    if wavelet not in pywt.wavelist(kind="discrete"):
        raise AnalysisError(
            "There is no wavelet {wavelet!r}. Use one of PyWavelets' discrete ones, such as "
            "wavelet-db4, wavelet-sym4, wavelet-coif4 or wavelet-bior2.6.",
            wavelet=wavelet,
        )
    sweeps_uv, n_times, n_levels = request.own_uv, len(request.times_ms), Denoising.wavelet_levels
    margin = pywt.Wavelet(wavelet).dec_len << (n_levels - 1)
    padding = (margin, margin + -n_times % 2**n_levels)
    inside = slice(margin, margin + n_times)
    padded = np.pad(sweeps_uv, ((0, 0), padding), mode="symmetric")
    levels = np.array(pywt.swt(padded, wavelet, n_levels, trim_approx=True)[::-1])

    means = levels.mean(axis=1)
    if len(sweeps_uv) > 1:
        variances = [np.sum(deviations(level[:, inside]) ** 2) / n_times for level in levels]
    else:
        variances = list((np.median(np.abs(means[:, inside]), axis=1) / Limits.mad_per_sd) ** 2)
    ratios = np.mean(means[:, inside] ** 2, axis=1) / np.maximum(variances, 1e-30)
    if request.chosen is None:
        for index in range(n_levels):
            n_independent = max(2, n_times >> (index + 1))
            threshold = np.sqrt(2 * np.log(n_independent) * variances[index])
            means[index] = pywt.threshold(means[index], threshold, "hard")

    alone = np.eye(len(means))[:, :, None] * means
    waves_uv = np.array([pywt.iswt(list(rows[::-1]), wavelet)[inside] for rows in alone])
    surviving = tuple(n for n, row in enumerate(means, 1) if n > n_levels or row[inside].any())
    edges_hz = [*(request.sfreq_hz / 2 ** np.arange(1, n_levels + 2)), 0]
    names = tuple(f"{edges_hz[n + 1]:.0f}–{edges_hz[n]:.0f} Hz" for n in range(len(means)))
    components = Components(names, waves_uv, ratios, request.keep(surviving, len(means)))
    return Estimate(waveform_uv=components.total(), components=components)
