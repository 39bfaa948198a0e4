"""The multifocal test. Its Chosen values too were set with `field_accuracy` in view.

No healthy person has been recorded, so every SD of healthy variation is an assumption. An
allowance is the SDs by which sectors vary together: (whole field, half field, local patch).
"""

from realtime.parameters import Chosen, Tuned


class Recording:
    """What is used of the record, and when an eye is done. Tuned on simulated healthy eyes."""

    n_channels: Chosen[int] = 3  # Recorded channels used. Their differences are derived.
    min_sfreq_hz: Chosen[float] = 120.0  # After thinning.
    oversampling: Chosen[float] = 3.0  # Least thinned rate over the low-pass corner.
    break_s: Chosen[float] = 0.4  # Steps farther apart belong to different trains.
    final_s: Chosen[float] = 2.0  # After a train's end, its samples no longer change.
    min_usable_s: Chosen[float] = 8.0  # In a channel, before it is solved.
    min_reported_s: Chosen[float] = 0.05  # A shorter loss is not reported.
    poor_noise_ratio: Tuned[float] = 4.0  # Over the quietest channel. No false clusters up to it.
    min_stop_s: Chosen[float] = 60.0  # Before the stop rule may end an eye.
    noise_snr2: Chosen[float] = 1.5  # Squared SNR that noise adds in the best of six channels.


class Ridge:
    """The ridge regression for all sectors at once."""

    span_ms: Chosen[tuple] = (-25.0, 320.0)  # Of a kernel.
    fixed_span_ms: Chosen[tuple] = (-25.0, 270.0)  # The same under `Design.fixed_windows`.
    noise_over_signal: Chosen[tuple] = (1e-4, 4.0)  # Limits of the ratio that sets the ridge.
    max_passes: Chosen[int] = 6  # Of reweighting.
    first_tolerance: Chosen[float] = 0.03  # Of conjugate gradients, from a cold start.
    tolerance: Chosen[float] = 0.003  # Of later passes. It falls with the noise.
    max_interval: Chosen[float] = 4.0  # Over the median. A longer one between steps is a pause.
    n_probes: Chosen[int] = 60  # Sequences against which the residuals are correlated.
    n_flips: Chosen[int] = 8  # Sign flips of the residuals. Each gives a null trace per probe.


class Detection:
    """The test for a response in one sector."""

    significance: Chosen[float] = 0.01  # For each sector.
    modes_per_channel: Chosen[int] = 8  # Smooth components that are tested.
    smoothness_ms: Chosen[float] = 10.0  # Width of the prior's Gaussian bumps.
    envelope_ms: Chosen[tuple] = (30, 65, 160, 220)  # Corners of the prior's trapezoid.
    common_gain: Chosen[float] = 0.3  # Added in all channels, which tend to share a sign.
    generic_snr: Chosen[tuple] = (0.2, 4.0)  # Of any smooth wave: with, and without, learnt shapes.
    generic_falloff: Chosen[float] = 4.0  # It falls as 1 / (1 + this × the learnt shape's SNR).
    noise_floor: Chosen[float] = 0.01  # Share of the variance, so the stop band is not noiseless.


class Waves:
    """An eye's template, and each sector's amplitude and latency."""

    step_ms: Chosen[float] = 2.0  # Of the time axis.
    last_ms: Chosen[float] = 310.0  # Its end.
    shown_ms: Chosen[float] = 250.0  # The end of a reported waveform.
    snr_window_ms: Chosen[tuple] = (45.0, 150.0)  # Of a sector's RMS.
    peak_window_ms: Chosen[tuple] = (45.0, 200.0)  # Of its amplitude and latency.
    latest_usual_ms: Chosen[float] = 110.0  # Both windows follow an eye that is later.
    taper_ms: Chosen[tuple] = (15, 40, 280, 310)  # Corners of the template's trapezoid window.
    template_peak_ms: Chosen[tuple] = (45, 260)  # Where its main peak is sought.
    noise_dimensions: Chosen[int] = 8  # Of a noise trace, for the Marchenko-Pastur limit.
    rival_lead_ms: Chosen[float] = 55.0  # A rival peak is at least this much earlier.
    rival_share: Chosen[float] = 0.5  # And has this share of the main peak's height.
    default_wave: Chosen[tuple] = (100, 30, 0.075)  # With no response: centre, SD, radians per ms.
    max_delay_ms: Chosen[float] = 120.0  # Of a cross-correlation.
    far_shift_ms: Chosen[tuple] = (15.0, 35.0)  # From the eye's own shift, a match's weight falls.
    far_weight: Chosen[float] = 0.75  # To this.
    refine_ms: Chosen[float] = 8.0  # The unweighted peak is sought this near the weighted one.
    n_latency_draws: Chosen[int] = 120  # Null traces that give a latency's interval.
    n_shift_draws: Chosen[int] = 40  # Those that give a shift's standard error.


class Sequential:
    """Sectors that reverse one at a time. Tuned on the benchmark `field_accuracy`."""

    settle_s: Chosen[float] = 0.13  # Skipped in each turn, while the last sector's response ends.
    points_per_cycle: Chosen[int] = 16  # After resampling.
    max_slip_cycles: Chosen[float] = 0.08  # A turn whose steps are less regular is dropped.
    noise_floor: Chosen[float] = 0.5  # Share of the median noise power, added to each turn's.
    slow_harmonics: Chosen[int] = 5  # Tested in a sector, at a rate that allows a transient.
    min_freedom: Chosen[int] = 20  # With less, noise comes from the neighbouring frequencies.
    pooled_freedom: Tuned[int] = 12  # Weight of the pooled noise in a sector's own.


class Pooled:
    """A sequential test pooled over regions. Tuned on the benchmark `field_sequential`."""

    min_turns: Chosen[int] = 3  # Usable in all the channels that are pooled.
    min_kept_share: Chosen[float] = 0.5  # Of the best channel's turns, for a channel to be pooled.
    first_ms: Chosen[float] = 70.0  # The P100 is sought over one period from here.
    step_ms: Chosen[float] = 4.0  # Between the latencies that are tested.
    fine_ms: Chosen[float] = 0.5  # Between the points of the pooled waveform.
    trough_ms: Chosen[float] = 65.0  # The N75 is the lowest point this long before the P100.
    n_passes: Chosen[int] = 3  # Of weighting the turns and estimating their noise.
    loading: Chosen[float] = 0.01  # Share added to the diagonal of a noise covariance.
    n_flips: Chosen[int] = 1999  # Of the turns' signs. It limits how small a p value can be.
    prior_z: Chosen[float] = 1.5  # Expected of a region's signed mean, in standard errors.
    prior_snr2: Chosen[float] = 2.0  # Variance of each free coefficient, over that of the noise.
    own_latency_odds: Chosen[float] = 0.25  # That a region's latency is unlike the other sectors'.
    alike_log_odds: Chosen[float] = 14.0  # Needed to take upper and lower fields as of one sign.
    sector_share: Chosen[float] = 0.2  # Of an eye's false rate, spent on its single sectors.
    region_significance: Chosen[float] = 0.05  # Over all of a responding eye's regions (Holm).
    peak_z: Chosen[float] = 3.0  # Of the pooled waveform's own fit, for a P100 to be read from it.
    shape_share: Chosen[float] = 0.5  # SD of a person's harmonics about the textbook's, over RMS.
    max_reach_ms: Chosen[float] = 20.0  # A P100 whose interval reaches farther is not given.
    absent_share: Chosen[float] = 0.5  # Of the fellow eye's size. "Absent" rules that much out.
    region_needs_s: Tuned[float] = 45.0  # Of stimulus, for most healthy regions to respond.
    eye_needs_s: Tuned[float] = 70.0  # The same for the whole field, which must respond first.
    sector_needs_s: Tuned[float] = 100.0  # For a sector. Extrapolated from 42% at 75 s.


class Regions:
    """The search for clusters. False rates are (in any region, in the field as a whole)."""

    ratio_false_rates: Chosen[tuple] = (0.02, 0.005)  # Size against the other eye.
    delay_false_rates: Chosen[tuple] = (0.003, 0.002)  # Latency against the other eye.
    size_false_rates: Chosen[tuple] = (0.005, 0.015)  # An eye's size against the norms.
    latency_false_rates: Chosen[tuple] = (0.001, 0.002)  # An eye's latency against the norms.
    size_clip_sd: Chosen[float] = 9.0  # Sizes are winsorised this far from the field's median.
    time_clip_sd: Chosen[float] = 2.5  # Latencies, tightly: a faint wave can slip by a cycle.
    min_raw_z: Chosen[float] = 2.0  # Unadjusted. It keeps a spared region from being marked.
    simulated_z: Chosen[tuple] = (2.3, 5.0)  # A lower score is never a cluster, a higher always.
    n_draws: Chosen[int] = 4000  # Of the Monte Carlo null distribution, for scores in between.
    patch_deg: Chosen[float] = 30.0  # Correlation length of a patch, in polar angle.


class Paired:
    """A map against the fellow eye's, or an earlier visit's. Sizes are in log10 unless said."""

    fellow_sd: Chosen[float] = 0.07  # Of one sector's size between healthy eyes.
    fellow_allowance: Chosen[tuple] = (0.05, 0.03, 0.0)  # Of their sizes.
    fellow_sd_ms: Chosen[float] = 3.0  # Of one sector's latency.
    fellow_allowance_ms: Chosen[tuple] = (2.0, 1.5, 0.0)  # Of their latencies.
    retest_sd: Chosen[float] = 0.08  # Of one sector's size between visits.
    retest_allowance: Chosen[tuple] = (0.08, 0.03, 0.03)  # Electrodes are never placed the same.
    retest_sd_ms: Chosen[float] = 3.0  # Of one sector's latency.
    retest_allowance_ms: Chosen[tuple] = (3.0, 1.0, 0.0)  # Of their latencies.
    size_false_rate: Chosen[float] = 0.01  # Of a change in size: in any region, and overall.
    time_false_rate: Chosen[float] = 0.002  # Of a change in latency, likewise.
    max_se: Chosen[float] = 2.0  # Of a relative difference in size. Above it a sector is left out.
    max_difference: Chosen[float] = 4.0  # Such a difference is clipped to this.
    min_wiener_gain: Chosen[float] = 0.05  # In any component of a sector's expected response.
    misaligned_ms: Chosen[float] = 15.0  # A sector this far off its eye's delay gives no size.
    misaligned_z: Chosen[float] = 3.0  # If that is also this many standard errors.


class Norms:
    """Healthy people's fields, and an eye against them. Shares are of the eye's typical size."""

    min_eyes: Chosen[int] = 3  # For a sector's norm, or a shared template.
    pooled_people: Chosen[int] = 20  # Weight of all sectors' variance in one sector's.
    min_sector_sd: Chosen[float] = 0.04  # Of a sector's log10 size, or its ratio between eyes.
    min_delay_sd_ms: Chosen[float] = 1.5  # Of its delay between eyes. Twice this for its latency.
    min_height_sd: Chosen[float] = 0.08  # Of an eye's log10 size: a few people may be too alike.
    min_latency_sd_ms: Chosen[float] = 4.0  # Of an eye's latency, likewise.
    min_mean_share: Chosen[float] = 0.2  # Floor of a sector's mean size.
    min_between_share: Chosen[float] = 0.25  # Least variance between sectors' means, over error.
    min_power_se: Chosen[float] = 2.0  # Floor of an eye's mean power, in its standard errors.
    size_se_factor: Chosen[float] = 0.8  # Standard error of a size, over the root of its power's.
    min_scatter_share: Chosen[float] = 0.25  # Least SD of a sector, from cortical folding.
    size_allowance: Chosen[tuple] = (0.1, 0.04, 0.22)  # In shares.
    latency_allowance_ms: Chosen[tuple] = (1.5, 2.0)  # Half and patch. The norms give the whole.
    upper_half_ratio: Chosen[float] = 1.3  # Mean of the larger half of sectors, over that of all.
    sampling_sd: Chosen[float] = 0.2  # Of log10 size among sectors, where only some are averaged.
