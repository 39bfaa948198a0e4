"""One eye's sectors in every channel, before a channel is chosen for each."""

from dataclasses import dataclass

from acquisition.types import Floats


@dataclass(frozen=True)
class Estimate:
    """
    Attributes
    ----------
    waves_uv : (n_channels, n_sectors, n_times).
    rms_uv, noise_uv : (n_channels, n_sectors). The noise is infinite where there are no data.
    noise_freedom : (n_channels,).
    p_values : (n_sectors,), over all channels.
    null_uv : (n_channels, n_nulls, n_times), traces of noise alone. None for a steady response.
    phases_deg : (n_channels, n_sectors), for a steady response.
    """

    times_ms: Floats
    waves_uv: Floats
    rms_uv: Floats
    noise_uv: Floats
    noise_freedom: Floats
    p_values: Floats
    null_uv: Floats | None = None
    phases_deg: Floats | None = None
