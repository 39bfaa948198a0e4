"""The SNR of an estimate, which neither shrinking nor smoothing the response away can raise."""

import numpy as np

from realtime.response import Span
from realtime.results import Result


def snr_and_gain(result: Result, plain: Result, span_ms: Span) -> tuple[float | None, float | None]:
    """In dB, and the share of the plain average's size that the estimate keeps.

    The estimate is first divided by that gain. Its error is then its own noise, plus
    whatever it differs from that average by beyond what their noises explain. The SNR is the
    average's, raised or lowered by the ratio of their errors.
    """
    if plain.quality.snr_db is None or not (result.noise_uv.size and plain.noise_uv.size):
        return None, None
    inside = (plain.times_ms >= span_ms[0]) & (plain.times_ms <= span_ms[1])
    wave_uv, mean_uv = result.waveform_uv[inside], plain.waveform_uv[inside]
    gain = float(wave_uv @ mean_uv / (mean_uv @ mean_uv))
    if not gain > 0:
        return None, None
    noise = np.mean((result.noise_uv[inside] / gain) ** 2)
    plain_noise = np.mean(plain.noise_uv[inside] ** 2)
    distortion = np.mean((wave_uv / gain - mean_uv) ** 2) - abs(plain_noise - noise)
    better_db = 10 * np.log10(plain_noise / (noise + max(0.0, distortion)))
    return plain.quality.snr_db + float(better_db), gain
