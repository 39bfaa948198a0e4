"""Remove a cochlear implant's artefact from one channel, by fitting its shape.

The artefact starts with the sound, decays or stays level, and stops. The response starts later and
is smooth. Both are fitted to the average at once, against the noise of the sweeps.
"""

import numpy as np
from scipy import linalg

from acquisition.messages import Message
from acquisition.types import Floats
from realtime.errors import AnalysisError
from realtime.estimators.base import Estimate, Request, deviations
from realtime.filters import power_gain
from realtime.parameters.estimators import Implant


def remove_artefact(request: Request) -> Estimate:
    sweeps_uv, times_ms = request.own_uv, request.times_ms
    first_ms, last_ms = Implant.min_span_ms
    if len(sweeps_uv) < 2 or times_ms[0] > first_ms or times_ms[-1] < last_ms:
        raise AnalysisError(
            "implant needs two or more sweeps of a cortical response, from −40 to 250 ms. Check "
            "--kind, or choose another --method."
        )
    mean_uv, band_pass = sweeps_uv.mean(axis=0), _filter_matrix(request)
    envelope = np.interp(times_ms, *Implant.envelope)
    correlation = np.exp(-0.5 * ((times_ms[:, None] - times_ms) / Implant.correlation_ms) ** 2)
    prior = band_pass @ (envelope[:, None] * correlation * envelope) @ band_pass.T

    free_uv, notes = sweeps_uv, []
    misfit_uv = Implant.misfit_share * np.ptp(mean_uv)
    allowed = Implant.response_uv**2 * prior + misfit_uv**2 * np.eye(len(times_ms))
    for _ in range(2):  # In the first pass, an intermittent artefact inflates the noise.
        whitening = linalg.inv(linalg.cholesky(_noise_covariance(free_uv) + allowed, lower=True))
        size, shapes, span_ms = _best_artefact(mean_uv, whitening, band_pass, times_ms)
        # Its size is fitted in each sweep, so that no error of the fit is common to all of them.
        amounts = sweeps_uv @ whitening.T @ np.linalg.pinv(shapes @ whitening.T)
        free_uv = sweeps_uv - amounts @ shapes
    if size < Implant.min_z:
        free_uv = sweeps_uv
    else:
        notes.append(
            Message(
                "An artefact of {ptp:.1f} µV, from {span_ms:.0f} to {span_ms2:.0f} ms, was "
                "subtracted, from the plain average too. What its model misses can pass for a "
                "response, so no peak is given in that span.",
                ptp=np.ptp(mean_uv - free_uv.mean(axis=0)),
                span_ms=span_ms[0],
                span_ms2=span_ms[1],
            )
        )
    noise = _noise_covariance(free_uv)
    response = prior * _prior_size(free_uv.mean(axis=0), prior, noise)
    cleaned_uv = free_uv @ linalg.solve(noise + response, response, assume_a="pos")
    return Estimate(
        waveform_uv=cleaned_uv.mean(axis=0),
        sweeps_uv=cleaned_uv,
        notes=tuple(notes),
        artefact_free_uv=free_uv,
        artefact_ms=span_ms if notes else None,
    )


def _best_artefact(
    mean_uv: Floats, whitening: Floats, band_pass: Floats, times_ms: Floats
) -> tuple[float, Floats, tuple[float, float]]:
    """Its size in standard errors; its shape, and that of a change in its decay; and its span."""
    edges_ms = times_ms[(times_ms >= Implant.onset_ms[0]) & (times_ms <= Implant.last_end_ms)]
    n_onsets = np.count_nonzero(edges_ms <= Implant.onset_ms[1])
    lengths_ms = edges_ms - edges_ms[:n_onsets, None]
    since_ms = times_ms - edges_ms[:, None]
    seen, target = whitening @ band_pass, whitening @ mean_uv
    best = (-1.0, 0.0, 0.0, 0.0)
    for decay_ms in (*np.geomspace(*Implant.decays_ms), np.inf):
        # A pulse is a decay from its onset, less what is left of that decay from its end on.
        decays = (np.exp(-np.abs(since_ms) / decay_ms) * (since_ms >= 0)) @ seen.T
        left = np.exp(-np.abs(lengths_ms) / decay_ms)
        match, energy = decays @ target, np.sum(decays**2, axis=1)
        cross = decays[:n_onsets] @ decays.T
        pulse = energy[:n_onsets, None] - 2 * left * cross + left**2 * energy
        pulse[lengths_ms < Implant.min_length_ms] = np.inf
        sizes = np.abs(match[:n_onsets, None] - left * match) / np.sqrt(pulse)
        onset, end = np.unravel_index(np.argmax(sizes), sizes.shape)
        best = max(best, (sizes[onset, end], decay_ms, edges_ms[onset], edges_ms[end]))
    size, decay_ms, onset_ms, end_ms = best
    age_ms = times_ms - onset_ms
    shape = np.exp(-np.abs(age_ms) / decay_ms) * ((age_ms >= 0) & (times_ms < end_ms))
    return size, np.array([shape, shape * age_ms / 100]) @ band_pass.T, (onset_ms, end_ms)


def _filter_matrix(request: Request) -> Floats:
    """(n_times, n_times): the engine's band-pass, for a wave that lies within the sweep."""
    n_times, sfreq_hz = len(request.times_ms), request.sfreq_hz
    if request.band_hz is None:
        return np.eye(n_times)
    freqs_hz = np.fft.rfftfreq(2 * round(Implant.kernel_s * sfreq_hz), 1 / sfreq_hz)
    kernel = np.fft.irfft(power_gain(freqs_hz, sfreq_hz, request.band_hz, ()))
    return linalg.toeplitz(kernel[:n_times])


def _noise_covariance(sweeps_uv: Floats) -> Floats:
    """(n_times, n_times) in µV², of the average, taken as stationary."""
    n_times = sweeps_uv.shape[1]
    power = np.sum(np.abs(np.fft.rfft(deviations(sweeps_uv), 2 * n_times)) ** 2, axis=0)
    covariance = linalg.toeplitz(np.fft.irfft(power)[:n_times] / n_times)
    variance = max(covariance[0, 0], 1e-6 * np.mean(sweeps_uv**2), 1e-18)
    return covariance + variance * (Implant.noise_floor * np.eye(n_times) + Implant.offset_variance)


def _prior_size(mean_uv: Floats, prior: Floats, noise: Floats) -> float:
    """The maximum-likelihood scale of the covariance `prior`."""
    gains, modes = linalg.eigh(prior, noise)
    sizes = np.logspace(*Implant.snr_grid) / gains[-1]
    totals = 1 + np.outer(sizes, np.maximum(gains, 0))
    misfit = np.sum(np.log(totals) + (mean_uv @ modes) ** 2 / totals, axis=1)
    return float(sizes[np.argmin(misfit)])
