"""Empirical mode decomposition of the average: alone, as an ensemble, and followed by SOBI."""

from functools import lru_cache

import numpy as np
from scipy import ndimage, signal

from acquisition.types import Floats
from realtime.errors import AnalysisError
from realtime.estimators.base import Estimate, Progress, Request, deviations, worth_keeping
from realtime.estimators.extra import need
from realtime.estimators.separation import project_back, sobi_rotation, whiten
from realtime.parameters.estimators import Decomposition


def keep_modes(request: Request) -> Estimate:
    """`emd` or `eemd`, with the modes chosen automatically or as in `emd-2-4`."""
    kind, *span = request.name.split("-")
    mean_uv = request.own_uv.mean(axis=0)
    modes_uv = ensemble_modes(mean_uv, request) if kind == "eemd" else _modes(mean_uv, -1)
    noise_power = noise_shares(modes_uv, request.own_uv)
    if span:
        automatic = tuple(range(max(1, int(span[0])), min(int(span[1]), len(modes_uv)) + 1))
        if not automatic and request.chosen is None:
            raise AnalysisError(
                "{name} keeps nothing, as there are {count} modes. Use {kind}.",
                name=request.name,
                count=len(modes_uv),
                kind=kind,
            )
    else:
        automatic = worth_keeping(modes_uv, noise_power, request.focus)
    names = (*(frequency_label(mode, request.sfreq_hz) for mode in modes_uv[:-1]), "residue")
    components = request.components(names, modes_uv, noise_power, automatic)
    return Estimate(waveform_uv=components.total(), components=components)


def eemd_sobi(request: Request) -> Estimate:
    """The modes, less the first and the residue, are low-passed and taken as SOBI's channels.

    A component is left out if it is noise, or if it is strongest before the cortex responds.
    """
    times_ms, mean_uv = request.times_ms, request.own_uv.mean(axis=0)
    first_ms, last_ms = Decomposition.early_ms
    early = (times_ms >= first_ms) & (times_ms <= last_ms)
    if not early.any() or times_ms[-1] < Decomposition.min_end_ms:
        raise AnalysisError(
            "eemd-sobi is for slow responses, and these sweeps are short. Use eemd."
        )
    modes_uv = ensemble_modes(mean_uv, request)[1:-1]
    if len(modes_uv) < 2:
        raise AnalysisError("This average has too few modes for SOBI. Use --method eemd.")
    n_taps = int(request.sfreq_hz * Decomposition.fir_s) | 1
    taps = signal.firwin(n_taps, Decomposition.low_pass_hz, fs=request.sfreq_hz)
    modes_uv = ndimage.convolve1d(modes_uv, taps)
    modes_uv -= modes_uv.mean(axis=1, keepdims=True)
    white = whiten(modes_uv[None])
    sources = sobi_rotation(white, request.sfreq_hz).T @ white
    waves_uv = project_back(sources, modes_uv.sum(axis=0)[None])[0]

    left_uv = mean_uv - waves_uv.sum(axis=0)
    noise_power = noise_shares(np.vstack([waves_uv, left_uv]), request.own_uv)[:-1]
    power = waves_uv**2
    late = power[:, times_ms > last_ms].mean(axis=1)
    artefact = power[:, early].mean(axis=1) > Decomposition.early_ratio * late
    useful = worth_keeping(waves_uv, noise_power, request.focus)
    automatic = tuple(number for number in useful if not artefact[number - 1]) or useful
    names = tuple(
        frequency_label(wave_uv, request.sfreq_hz) + (", early" if is_early else "")
        for wave_uv, is_early in zip(waves_uv, artefact, strict=True)
    )
    components = request.components(names, waves_uv, noise_power, automatic)
    return Estimate(waveform_uv=components.total(), components=components)


def ensemble_modes(wave_uv: Floats, request: Request) -> Floats:
    """Ensemble EMD of (n_times,) `wave_uv`: a row for each mode found, and then the residue."""
    return _ensemble(wave_uv.tobytes(), request.seed, request.progress).copy()


@lru_cache(maxsize=4)  # A comparison asks for eemd and eemd-sobi of the same average.
def _ensemble(wave: bytes, seed: int, progress: Progress | None) -> Floats:
    """Each noise is added with both signs, and so cancels."""
    wave_uv, rng = np.frombuffer(wave), np.random.default_rng(seed)
    n_ensembles, sd_uv = Decomposition.n_ensembles, Decomposition.noise_share * wave_uv.std()
    noise_uv = sd_uv * rng.standard_normal((n_ensembles // 2, len(wave_uv)))
    total = np.zeros((Decomposition.n_modes + 1, len(wave_uv)))
    for done, added_uv in enumerate(np.vstack([noise_uv, -noise_uv]), start=1):
        *modes_uv, residue_uv = _modes(wave_uv + added_uv, Decomposition.n_modes)
        total[: len(modes_uv)] += np.reshape(modes_uv, (-1, len(wave_uv)))
        total[-1] += residue_uv
        if progress:
            progress(done, n_ensembles)
    return total[np.r_[total[:-1].any(axis=1), True]] / n_ensembles


def noise_shares(waves_uv: Floats, sweeps_uv: Floats) -> Floats:
    """(n_waves,) in µV²: the average's noise, split at each frequency by the waves' power."""
    power = np.abs(np.fft.fft(waves_uv)) ** 2
    noise = np.sum(np.abs(np.fft.fft(deviations(sweeps_uv))) ** 2, axis=0) / waves_uv.shape[1] ** 2
    return power / np.maximum(power.sum(axis=0), 1e-300) @ noise


def frequency_label(wave_uv: Floats, sfreq_hz: float) -> str:
    power = np.abs(np.fft.rfft(wave_uv * np.hanning(len(wave_uv)))) ** 2
    centre_hz = power @ np.fft.rfftfreq(len(wave_uv), 1 / sfreq_hz) / max(power.sum(), 1e-300)
    return f"about {centre_hz:.{0 if centre_hz >= 10 else 1}f} Hz"


def _modes(wave_uv: Floats, most: int) -> Floats:
    """The modes, fastest first, and then the residue."""
    scale_uv = wave_uv.std()
    if not scale_uv:
        return wave_uv[None]
    sifter = need("PyEMD").EMD(FIXE=Decomposition.n_siftings)
    sifter.emd(wave_uv / scale_uv, max_imf=most)  # Its stopping rules are in absolute units.
    return scale_uv * np.vstack(sifter.get_imfs_and_residue())
