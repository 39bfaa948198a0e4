"""Blind source separation across channels: FastICA, AMUSE and SOBI."""

import warnings

import numpy as np

from acquisition.messages import Message
from acquisition.types import Floats
from realtime.errors import AnalysisError
from realtime.estimators.base import (
    Components,
    Estimate,
    Request,
    deviations,
    power_ratios,
    worth_keeping,
)
from realtime.estimators.extra import need

# The joint diagonaliser's cost grows with the cube of this.
_MAX_SOURCES = 16
_MAX_LAGS = 25
_LONGEST_LAG_S = 0.1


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
    if shares_uv.shape[1] == _MAX_SOURCES < sweeps_uv.shape[1]:
        rest_uv = centred[:, request.channel] - shares_uv.sum(axis=1)
        shares_uv = np.concatenate([shares_uv, rest_uv[:, None]], axis=1)
        names.append("the rest")
    waves_uv = shares_uv.mean(axis=0)
    noise_power = np.sum(deviations(shares_uv) ** 2, axis=(0, 2)) / waves_uv.shape[1]
    kept = request.keep(worth_keeping(waves_uv, noise_power, request.focus), len(names))
    cleaned_uv = shares_uv[:, np.array(kept) - 1].sum(axis=1) + request.own_uv.mean()
    components = Components(
        tuple(names), waves_uv, power_ratios(waves_uv, noise_power, request.focus), kept
    )
    return Estimate(cleaned_uv.mean(axis=0), cleaned_uv, components, notes)


def whiten(centred: Floats) -> Floats:
    """(n_sweeps, n_channels, n_times) to uncorrelated rows of unit variance, as many as differ."""
    variances, axes = np.linalg.eigh(_lagged_covariance(centred, 0))
    real = np.flatnonzero(variances > 1e-10 * variances[-1])[-_MAX_SOURCES:]
    return (axes[:, real] / np.sqrt(variances[real])).T @ centred


def project_back(sources: Floats, channel_uv: Floats) -> Floats:
    """Each white source's share of the channel, in µV, the largest first."""
    gains = np.einsum("nst,nt->s", sources, channel_uv) / channel_uv.size
    return (sources * gains[:, None])[:, np.argsort(-np.abs(gains))]


def sobi_rotation(white: Floats, sfreq_hz: float) -> Floats:
    longest = max(2, min(round(_LONGEST_LAG_S * sfreq_hz), white.shape[2] // 3))
    lags = np.unique(np.linspace(1, longest, _MAX_LAGS).round().astype(int))
    covariances = np.array([_lagged_covariance(white, lag) for lag in lags])
    with warnings.catch_warnings():
        # Sources with the same spectrum can turn for ever, and any turn of them is as good.
        warnings.filterwarnings("ignore", "Convergence not reached")
        return need("pyriemann.geometry.ajd").rjd(covariances, eps=1e-4, n_iter_max=30)[0]


def _lagged_covariance(sweeps: Floats, lag: int) -> Floats:
    """Within sweeps only: the join between two is no lag."""
    early, late = sweeps[:, :, : sweeps.shape[2] - lag], sweeps[:, :, lag:]
    covariance = np.mean(early @ late.transpose(0, 2, 1), axis=0) / early.shape[2]
    return (covariance + covariance.T) / 2


def _fastica(white: Floats, seed: int) -> tuple[Floats, bool]:
    model = need("sklearn.decomposition").FastICA(whiten=False, max_iter=300, random_state=seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", need("sklearn.exceptions").ConvergenceWarning)
        model.fit(np.concatenate(white, axis=1).T)
    return model.components_.T, model.n_iter_ < model.max_iter
