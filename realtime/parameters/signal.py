"""Filtering, timing, electrode checks, the simple estimators, acuity and outliers."""

from realtime.parameters import Chosen, Derived, Published, Tuned


class Limits:
    """Two-sided limits of the normal distribution, and the test for outliers among norms."""

    z95: Derived[float] = 1.96  # SDs that hold 95%.
    z99: Derived[float] = 2.58  # SDs that hold 99%.
    mad_per_sd: Derived[float] = 0.6745  # The median absolute deviation of a unit normal.
    sd_per_mad: Derived[float] = 1.4826  # Its reciprocal.
    outlier_false_rate: Chosen[float] = 0.01  # Of the generalised ESD test.
    max_outlier_share: Chosen[float] = 0.2  # Of the people.
    min_outlier_sd: Chosen[float] = 3.0  # Distance from the mean, in the caller's least SD.


class Filter:
    """The zero-phase band-pass and mains notches. Tuned on agreement with MNE's average."""

    reach_cycles: Tuned[float] = 1.75  # Half-length of the kernel, in cycles of the low corner.
    min_reach_s: Chosen[float] = 1.0  # Its floor.
    edge_fit_s: Chosen[float] = 0.5  # Drift and hum are fitted over this, to extrapolate an end.
    mains_hz: Derived[tuple] = (50, 60)  # The frequencies of the world's power grids.
    n_harmonics: Chosen[int] = 5  # Notched, counting the fundamental.
    notch_width_hz: Chosen[float] = 2.0  # Of each notch.
    line_prominence: Chosen[float] = 25.0  # Power over the background's at which hum is detected.
    line_half_width_hz: Chosen[float] = 0.6  # The line is sought this near its nominal frequency.
    background_hz: Chosen[tuple] = (1.5, 8)  # The background lies this far from the line.
    smoothing_hz: Chosen[float] = 45.0  # Default corner of the low-pass of a finished average.
    smoothing_order: Chosen[int] = 4  # It has the gain of this Butterworth, forward and backward.


class Photodiode:
    """Timing a step of light."""

    window_s: Chosen[tuple] = (0.05, 0.25)  # Searched before and after the trigger.
    baseline_s: Chosen[float] = 0.04  # Ends early, since the light may lead a software trigger.
    smoothing_s: Derived[float] = 0.02  # One cycle of 50 Hz mains, which the lead picks up.
    min_step_sd: Chosen[float] = 3.0  # In SDs of the baseline.
    max_rise_s: Chosen[float] = 0.05  # From 20% to 80% of the step. Anything slower is drift.


class Electrode:
    """The check of each electrode before a test. Voltages are RMS unless said."""

    window_s: Chosen[float] = 4.0  # Of raw signal that is judged.
    segment_s: Chosen[float] = 1.0  # The median over such segments ignores a blink.
    band_hz: Chosen[tuple] = (1.0, 40.0)  # In which noise is measured.
    mains_half_width_hz: Chosen[float] = 2.0  # Of the band in which hum is measured.
    max_noise_uv: Chosen[float] = 30.0  # Above this, many sweeps cross the ±100 µV of rejection.
    max_mains_uv: Chosen[float] = 20.0  # More hum means a poor contact.
    open_mains_uv: Chosen[float] = 300.0  # More hum means an open lead.
    eeg_range_uv: Chosen[tuple] = (1.0, 200.0)  # Plausible for scalp EEG.
    bridged_share: Chosen[float] = 0.06  # Bridged electrodes differ by less of their EEG.
    flat_uv: Chosen[float] = 0.2  # A channel with a smaller SD is flat.
    flat_s: Chosen[float] = 0.5  # The newest signal that is tested for that.
    clipped_s: Chosen[float] = 0.004  # Time at an extreme value that counts as clipping.
    min_clipped_range_uv: Chosen[float] = 100.0  # Peak to peak. Below it, repeats are ADC steps.


class Averaging:
    """Sweeps, partial sums, the median and the trimmed mean."""

    min_sfreq_hz: Chosen[float] = 500.0  # Sweeps are decimated to no less than this.
    oversampling: Chosen[float] = 10.0  # Nor to less than this times the low-pass corner.
    max_delay_ms: Chosen[int] = 1000  # Of a rig, either way.
    min_baseline_ms: Chosen[float] = 50.0  # A baseline is subtracted if it is this long.
    min_baseline_share: Chosen[float] = 0.125  # Or if it is this share of the sweep.
    overlap_s: Chosen[float] = 0.4  # Responses to stimuli that are closer than this overlap.
    steady_hz: Chosen[float] = 3.5  # Above this rate, a regular train has a steady state.
    n_harmonics: Chosen[int] = 3  # Fitted to a steady state, counting the fundamental.
    n_intervals: Chosen[int] = 9  # The latest between stimuli, whose median is the period.
    max_runs: Chosen[int] = 64  # With more, no runs are kept apart.
    max_parts: Chosen[int] = 64  # Partial sums kept for an average.
    exact_sweeps: Chosen[int] = 128  # Sweeps held for ranking.
    trimmed_share: Published[float] = 0.05  # Cut from each end (Mezher, 2007).
    median_se_ratio: Derived[float] = 1.15  # Over the interquartile mean's, in Gaussian noise.


class Trains:
    """Regular trains of stimuli, whose responses run into each other."""

    transient_hz: Chosen[float] = 4.7  # Read as a transient up to this. 4.5 on 60 Hz gives 4.62.
    corner_hz: Chosen[float] = 30.0  # Above it, a harmonic's weight in the test falls.
    halves_share: Chosen[float] = 0.1  # Of the significance, spent on a response in each half.
    band_margin: Chosen[float] = 2.5  # Harmonics are fitted up to this times the band's top.
    nyquist_share: Chosen[float] = 0.9  # And up to this share of half the sampling rate.
    reach_share: Chosen[float] = 0.7  # Of a period: how far from a peak its troughs are sought.
    crosstalk_ms: Chosen[tuple] = (-10, 40)  # Around a stimulus: what is left of its crosstalk.
    step_ms: Chosen[float] = 1.0  # At which the periodic wave is drawn, to find its peaks.


class Alignment:
    """Latency correction of single sweeps."""

    min_sweeps: Chosen[int] = 8  # In the template before any sweep is shifted.
    min_snr: Chosen[float] = 4.0  # Power over noise at which a frequency enters the template.
    max_hz: Chosen[float] = 45.0  # Highest frequency that is matched.
    max_shift_ms: Chosen[float] = 16.0  # In `latency-corrected`.
    trimmed_shift_ms: Chosen[float] = 8.0  # In `modified-trimmed`.
    n_shifts: Chosen[int] = 33  # Candidate shifts.
    noise_floor: Chosen[float] = 1e-3  # Share of the template's mean power.


class Wiener:
    """The Wiener filter of an average. Tuned on simulated responses in real resting EEG."""

    correlation_ms: Tuned[float] = 15.0  # Of the prior: about the width of a VEP's peaks.
    envelope_ms: Tuned[tuple] = (0, 50, 230, 330)  # Corners of the prior's SD over time.
    envelope: Tuned[tuple] = (0.15, 1, 1, 0.4)  # Its height at those corners.
    concentration: Tuned[float] = 3.0  # Scales the fitted power: a response fills part of the span.
    snr_grid: Chosen[tuple] = (-1, 12, 131)  # Prior powers tried, as arguments of `logspace`.
    noise_floor: Chosen[float] = 1e-4  # White noise added, as a share of the variance.
    offset_variance: Chosen[float] = 10.0  # Times the noise's, so that a DC offset is ignored.
    max_step_ms: Chosen[float] = 4.1  # Samples are thinned to this: cost is cubic in their number.


class Acuity:
    """The extrapolation of amplitude against spatial frequency."""

    cpd_per_decimal: Chosen[float] = 17.6  # At decimal acuity 1. Not verified against a source.
    significance: Chosen[float] = 0.01  # Of the response to one check size.
    lone_significance: Chosen[float] = 0.001  # Where no size within two steps responds.
    plateau_share: Chosen[float] = 0.8  # The falling limb starts at this share of the maximum.
    max_extrapolation: Chosen[float] = 0.2  # Past the finest checks, in log10 of frequency.
    chart_sd_logmar: Chosen[float] = 0.15  # Assumed disagreement between charts and VEPs.
    best_logmar: Chosen[float] = -0.3  # The open end of a bound's interval.
    n_draws: Chosen[int] = 200  # Of the parametric bootstrap.
