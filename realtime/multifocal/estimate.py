"""One eye's sectors in every channel, before a channel is chosen for each."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from acquisition.types import Floats
from realtime.multifocal.template import Template
from realtime.overlap.record import Flags

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Fit:
    """Each sector along the eye's template and its slope, in each recorded channel.

    Attributes
    ----------
    uv : (n_sectors, n), and `covariance_uv2` (n, n), which all sectors share.
    powers_uv2 : (n_sectors,), the mean over all channels, less what noise gives.
    power_se_uv2 : the standard error of a power where there is no response.
    """

    uv: Floats
    covariance_uv2: Floats
    powers_uv2: Floats
    power_se_uv2: float


@dataclass(frozen=True)
class Turns:
    """The turns of sectors that came one at a time, each `n_cycles` periods long.

    Attributes
    ----------
    spectra_uv, kept : (n_channels, n_turns, n_bins), and (n_channels, n_turns).
    sectors : (n_turns,), each one's index among the places.
    """

    spectra_uv: Floats
    kept: Flags
    sectors: Indices
    n_cycles: int
    period_ms: float


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """
    Attributes
    ----------
    waves_uv : (n_channels, n_sectors, n_times). They may go on beyond `times_ms`, which are shown.
    rms_uv, noise_uv : (n_channels, n_sectors). The noise is infinite where there are no data.
    noise_freedom : (n_channels,).
    p_values : (n_sectors,), over all channels.
    null_uv : (n_channels, n_nulls, n_times), traces of noise alone. None for a steady response.
    phases_deg : (n_channels, n_sectors), for a steady response.
    late_ms : how far the windows of measurement were moved, to follow a late eye.
    """

    times_ms: Floats
    waves_uv: Floats
    rms_uv: Floats
    noise_uv: Floats
    noise_freedom: Floats
    p_values: Floats
    null_uv: Floats | None = None
    phases_deg: Floats | None = None
    template: Template | None = None
    fit: Fit | None = None
    late_ms: float = 0.0
    turns: Turns | None = None
