"""The `auto` estimator. Its Chosen values too were set with the tuning data in view."""

from typing import NamedTuple

from realtime.parameters import Chosen, Derived, Tuned


class Spectrum:
    """Frequencies, channels and noise. Tuned on the benchmarks `accuracy` and `real_responses`."""

    max_hz: Chosen[float] = 120.0  # Highest frequency in any band.
    usual_max_hz: Chosen[float] = 47.0  # Below mains. It applies unless the pass band goes higher.
    band_margin: Chosen[float] = 1.5  # Highest frequency over the low-pass corner.
    mains_clearance_hz: Chosen[float] = 2.5  # Frequencies this near to mains are left out.
    max_channels: Chosen[int] = 6  # Counting the reported one.
    parts_per_channel: Chosen[int] = 4  # Partial sums needed for each channel that takes part.
    max_sweep_power: Tuned[float] = 3.0  # Over the usual. A stronger sweep is weighted down.
    local_parts: Chosen[float] = 1.0  # SD in time of the kernel that gives the local noise.
    local_bins: Chosen[float] = 3.0  # Its SD in frequency.
    local_prior_count: Chosen[float] = 10.0  # Pseudo-observations that shrink it to the mean.
    shrinkage_parts: Tuned[float] = 32.0  # Weight of nearby frequencies in a noise covariance.
    shrinkage_bins: Tuned[float] = 2.5  # SD of the kernel over those frequencies.
    serial_parts: Chosen[float] = 0.6  # SD of the kernel for noise that outlasts a part.
    ridge: Chosen[float] = 1e-3  # Share of the noise power, added to a covariance's diagonal.
    trend_z: Tuned[float] = 4.0  # Standard errors from which a linear trend is kept.


class Rhythm:
    """A narrow spectral line in an average is a stimulus-locked rhythm, and counts as noise."""

    min_hz: Chosen[float] = 7.0  # A response's own spectrum can peak below this.
    over_noise: Chosen[float] = 4.0  # Least power of a line over its noise.
    over_neighbours: Chosen[float] = 6.0  # And over each neighbouring frequency.
    variance_gain: Chosen[float] = 4.0  # Times its power is added to the noise.


class Family(NamedTuple):
    """A mixture component: `waves` stretched in time, plus each `Shapes.smooth` at `powers`."""

    odds: float
    waves: tuple
    stretch: float
    powers: tuple[float, float, float]


class Shapes:
    """The prior over waveforms. Tuned on the benchmarks `accuracy` and `real_responses`.

    A wave is a Gaussian bump: (time in ms, its SD, width in ms, its SD, height, its SD).
    """

    # The textbook trough, peak and trough.
    single: Tuned[tuple] = (
        (-28, 4, 10, 1.5, -0.45, 0.25),
        (0, 1, 12, 1.8, 1, 0.1),
        (36, 6, 15, 3, -0.55, 0.3),
    )
    # The same with a shallow second trough.
    broad: Tuned[tuple] = (
        (-30, 4, 10, 1.5, -0.5, 0.25),
        (0, 1, 13, 2, 1, 0.1),
        (38, 6, 15, 3, -0.25, 0.3),
    )
    # A bifid peak.
    split: Tuned[tuple] = (
        (-45, 5, 10, 1.5, -0.4, 0.25),
        (-14, 3, 9.5, 1.5, 0.85, 0.2),
        (14, 3, 9.5, 1.5, 0.85, 0.2),
        (48, 6, 15, 3, -0.5, 0.3),
    )
    # Zero-mean processes (brief, slower, lasting): the width, and the envelope's corners, in ms.
    smooth: Tuned[tuple] = (
        (11.0, (-75, -20, 20, 90)),
        (19.0, (-40, 20, 100, 210)),
        (55.0, (20, 90, 220, 300)),
    )
    # The mixture. The last two have no mean shape.
    families: Tuned[tuple[Family, ...]] = (
        Family(0.16, single, 0.8, (0.04, 0.06, 0.02)),
        Family(0.20, single, 1.1, (0.04, 0.06, 0.02)),
        Family(0.14, broad, 1.6, (0.08, 0.16, 0.04)),
        Family(0.10, single, 1.1, (0.15, 0.4, 0.3)),
        Family(0.06, split, 1.0, (0.03, 0.05, 0.01)),
        Family(0.17, (), 1.0, (0.75, 0.2, 0.05)),
        Family(0.17, (), 1.0, (0.05, 0.4, 0.55)),
    )
    brief_family: Chosen[int] = 5  # Index of the family that models channel-specific waves.
    coarse_families: Chosen[tuple] = (1, 3, 5, 6)  # Indices of those used in a first pass.
    height_sd: Chosen[float] = 0.1  # Of a family's mean shape as a whole.
    n_pairs: Chosen[int] = 100  # Antithetic pairs of draws that give a family's moments.
    smooth_grid_ms: Chosen[tuple] = (-100.0, 300.0, 8.0)  # Centres of the smooth bumps (`arange`).
    rank: Tuned[int] = 14  # Principal components kept of each family.
    template_stretches: Chosen[tuple] = (0.85, 1.3, 2.0)  # Of `single`, for the matched filters.
    margin_ms: Chosen[float] = 15.0  # Past the searched latencies, so that the ends add no bias.
    step_ms: Chosen[float] = 3.0  # Between latencies, which all have equal odds.
    late_ms: Chosen[float] = 190.0  # Later responses are rarer and broader.
    late_step_ms: Chosen[float] = 6.0  # Between their latencies.
    inverted_odds: Tuned[float] = 0.15  # Against the usual polarity.
    largest_size: Chosen[float] = 2.5  # Over the size that would explain all the observed power.
    size_octaves: Chosen[tuple] = (0, 4.9, 0.4)  # Sizes tried, below the largest (`arange`).
    size_exponent: Tuned[float] = 2.5  # Favours large sizes in the estimate, to limit shrinkage.
    broadband_share: Tuned[float] = 0.01  # Of the response's power, that no family describes.
    broadband_hz: Chosen[float] = 14.0  # The corner of its spectrum.
    slow_share: Chosen[float] = 0.04  # The same for slow waves.
    slow_hz: Chosen[float] = 4.0  # The corner of their spectrum.
    power_floor: Chosen[float] = 0.1  # Share of all power, added to the noise in fitting that size.
    n_draws: Derived[int] = 239  # Of the posterior. The sixth from either end is the 2.5% point.


class Spatial:
    """The spatial filter. A channel's "own" waves are what the shared source does not explain.

    Tuned on the benchmarks `accuracy` (in part on its scored people) and `real_responses`.
    """

    min_own_share: Tuned[float] = 0.01  # Of the response's power, over all channels.
    own_share_grid: Chosen[tuple] = (-3, 1, 17)  # Shares tried besides zero (`logspace`).
    own_quantile: Tuned[float] = 0.95  # Of their posterior: too small a share biases the filter.
    own_concentration: Tuned[float] = 7.0  # Scales it: they coincide in time with the response.
    own_exponent: Tuned[float] = 0.5  # Their covariance over channels is the noise's to this power.
    own_modes: Tuned[int] = 10  # Principal components that describe them.
    own_broadband: Chosen[float] = 0.2  # Share of their power that is broadband instead.
    min_gain: Tuned[float] = 0.05  # Floor of the reported channel's gain, where it divides.
    occam_share: Tuned[float] = 0.5  # Of the gains' log Occam factor, in averaging the two models.
