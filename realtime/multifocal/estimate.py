"""One eye's sectors in every channel, before a channel is chosen for each."""

from dataclasses import dataclass

from acquisition.types import Floats
from realtime.multifocal.template import Template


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
