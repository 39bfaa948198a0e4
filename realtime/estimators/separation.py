"""Blind source separation across channels: FastICA, AMUSE and SOBI."""

import warnings

import numpy as np

from acquisition.messages import Message
from acquisition.types import Floats
from realtime.errors import AnalysisError
from realtime.estimators.base import Estimate, Request, deviations, worth_keeping
from realtime.estimators.extra import need
from realtime.parameters.estimators import Decomposition


def separate(request: Request) -> Estimate:
    """Sources are projected back to the channel, which restores their sign and scale."""
    sweeps_uv = request.sweeps_uv
    centred = sweeps_uv - sweeps_uv.mean(axis=(0, 2), keepdims=True)
    white = whiten(centred)
    if white.shape[1] < 2:
        raise AnalysisError(
            "{name} needs two or more channels that differ. Name them with --channels, or use "
            "eemd-sobi or wavelet, which work on one.",
            name=request.name,
        )
    notes: tuple[str, ...] = ()
    if request.name == "fastica":
        rotation, settled = _fastica(white, request.seed)
        if not settled:
            notes = (Message("FastICA did not settle, so another --seed gives other components."),)
    elif request.name == "amuse":
        rotation = np.linalg.eigh(_lagged_covariance(white, 1))[1]
    else:
        rotation = sobi_rotation(white, request.sfreq_hz)

    shares_uv = project_back(rotation.T @ white, centred[:, request.channel])
    names = ["source"] * shares_uv.shape[1]
    if shares_uv.shape[1] == Decomposition.max_sources < sweeps_uv.shape[1]:
        rest_uv = centred[:, request.channel] - shares_uv.sum(axis=1)
        shares_uv = np.concatenate([shares_uv, rest_uv[:, None]], axis=1)
        names.append("the rest")
    waves_uv = shares_uv.mean(axis=0)
    noise_power = np.sum(deviations(shares_uv) ** 2, axis=(0, 2)) / waves_uv.shape[1]
    useful = worth_keeping(waves_uv, noise_power, request.focus)
    components = request.components(names, waves_uv, noise_power, useful)
    kept_uv = shares_uv[:, np.array(components.kept) - 1].sum(axis=1) + request.own_uv.mean()
    wave_uv = kept_uv.mean(axis=0)
    return Estimate(waveform_uv=wave_uv, sweeps_uv=kept_uv, components=components, notes=notes)


def whiten(centred: Floats) -> Floats:
    """PCA whitening, from (n_sweeps, n_channels, n_times) to (n_sweeps, n_sources, n_times)."""
    variances, axes = np.linalg.eigh(_lagged_covariance(centred, 0))
    real = np.flatnonzero(variances > 1e-10 * variances[-1])[-Decomposition.max_sources :]
    return (axes[:, real] / np.sqrt(variances[real])).T @ centred


def project_back(sources: Floats, channel_uv: Floats) -> Floats:
    """White (n_sweeps, n_sources, n_times) in µV of a channel (n_sweeps, n_times), by size."""
    gains = np.einsum("nst,nt->s", sources, channel_uv) / channel_uv.size
    return (sources * gains[:, None])[:, np.argsort(-np.abs(gains))]


def sobi_rotation(white: Floats, sfreq_hz: float) -> Floats:
    """(n_sources, n_sources), which jointly diagonalises the lagged covariances of `white`."""
    longest = max(2, min(round(Decomposition.max_lag_s * sfreq_hz), white.shape[2] // 3))
    lags = np.unique(np.linspace(1, longest, Decomposition.n_lags).round().astype(int))
    covariances = np.array([_lagged_covariance(white, lag) for lag in lags])
    with warnings.catch_warnings():
        # Sources with the same spectrum never converge, and any rotation of them is as good.
        warnings.filterwarnings("ignore", "Convergence not reached")
        limits = {"eps": Decomposition.sobi_tolerance, "n_iter_max": Decomposition.sobi_iterations}
        return need("pyriemann.geometry.ajd").rjd(covariances, **limits)[0]


def _lagged_covariance(sweeps: Floats, lag: int) -> Floats:
    """Symmetrised, and within sweeps only."""
    early, late = sweeps[:, :, : sweeps.shape[2] - lag], sweeps[:, :, lag:]
    covariance = np.mean(early @ late.transpose(0, 2, 1), axis=0) / early.shape[2]
    return (covariance + covariance.T) / 2


def _fastica(white: Floats, seed: int) -> tuple[Floats, bool]:
    fastica = need("sklearn.decomposition").FastICA
    model = fastica(whiten=False, max_iter=Decomposition.ica_iterations, random_state=seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", need("sklearn.exceptions").ConvergenceWarning)
        model.fit(np.concatenate(white, axis=1).T)
    return model.components_.T, model.n_iter_ < model.max_iter
