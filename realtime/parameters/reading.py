"""Naming the peaks of a waveform, and finding artefacts in it."""

from realtime.parameters import Chosen, Tuned


class Naming:
    """Which local maximum is the main peak. Tuned on the benchmark `sick_eyes`.

    A height is the mean of a rise and a fall. Shares are of the highest clear maximum's height.
    """

    flanks_ms: Tuned[tuple] = (-90.0, 100.0)  # From a maximum, within which its troughs lie.
    min_dip_z: Tuned[float] = 1.5  # Between it and a higher point. With less it is a shoulder.
    clear_z: Tuned[float] = 3.0  # Least height of a main peak.
    clear_flank_z: Tuned[float] = 1.0  # Its rise and its fall must each exceed this.
    max_unclear_share: Tuned[float] = 2.0  # Nothing is named beside a higher, unclear maximum.
    side_peak_z: Tuned[float] = 1.5  # Least depth of a trough that is named.
    rival_z: Tuned[float] = 2.5  # Least height of a rival, and each flank of an earlier one.
    rival_lead_ms: Tuned[float] = 12.0  # A rival may lie this far before the searched range.
    earlier_share: Tuned[float] = 0.33  # Least height of an earlier rival.
    earlier_flank_share: Tuned[float] = 0.15  # Least rise and fall of that rival.
    later_share: Tuned[float] = 0.85  # Least height of a later rival.
    twin_ms: Tuned[float] = 85.0  # The two halves of a bifid peak are at most this far apart.
    twin_share: Tuned[float] = 0.5  # Least height of the lower half.
    twin_level_share: Tuned[float] = 0.6  # Its least level above baseline, over the other's.
    p2_gap_ms: Tuned[float] = 76.5  # A rival that is earlier by more is named, and the later is P2.
    p2_margin_ms: Tuned[float] = 10.0  # That rival must lie this far inside the searched range.
    inverted_ms: Tuned[tuple] = (8.0, 60.0)  # From the range's start: where polarity is checked.
    inverted_shares: Tuned[tuple] = (1.0, 1.15)  # Least depth of an earlier, and a later, trough.
    search_ms: Tuned[float] = 45.0  # To each side of a maximum, where noise draws are searched.
    broad_ms: Tuned[float] = 150.0  # From this latency on, that search reaches its actual troughs.
    broad_margin_ms: Chosen[float] = 10.0  # And this far past them.
    end_margin_ms: Chosen[float] = 20.0  # It stops this much, and three samples, before the end.


class Peaks:
    """Intervals of peaks, and the peaks of an average that comes with no sweeps."""

    n_resamples: Chosen[int] = 400  # Of the wild bootstrap.
    crest_span: Chosen[tuple] = (0.9, 1.1)  # Times a latency: where `is_crest` compares the wave.
    ripple_share: Chosen[float] = 0.04  # Of a stored average's range: the floor of its noise.
    min_baseline_ms: Chosen[float] = 40.0  # Before its baseline's SD counts as its noise.
    margin_ms: Chosen[float] = 20.0  # It must extend this far around the start of the peak's range.
    min_samples: Chosen[int] = 16  # In such an average.


class Screening:
    """The quick estimate of every channel and run. Tuned on the benchmark `sick_eyes`."""

    prior_snrs: Chosen[tuple] = (4.0, 16.0, 64.0, 256.0)  # Squared z, mixed in the Bayes factor.
    concentration: Tuned[float] = 4.0  # Scales the response's power, which fills part of a sweep.
    min_snr: Tuned[float] = 0.2  # Floor of that power over the noise's.
    shrinkage_parts: Tuned[float] = 12.0  # Weight of nearby frequencies in a noise variance.
    shrinkage_bins: Chosen[float] = 1.0  # SD of the kernel over those frequencies.
    noise_floor: Chosen[float] = 1e-3  # Share of the mean variance, added at each frequency.
    interval_z: Chosen[float] = 2.0  # A latency's interval is where the slope is within this of 0.


class Pursuit:
    """Matching pursuit of crosstalk at the trigger. Tuned on the benchmark `sick_eyes`."""

    cortical_onset_ms: Chosen[float] = 25.0  # Earliest cortical activity. Atoms lie before it.
    first_z: Tuned[float] = 6.0  # Least match of the first atom.
    next_z: Tuned[float] = 4.0  # Of each further atom.
    noise_gain: Tuned[float] = 1.4  # Noise of a match over that of one second difference.
    max_atoms: Chosen[int] = 8  # In one fit.
    lag_ms: Chosen[float] = 4.0  # Of the first and second differences that are fitted.
    spike_widths_ms: Chosen[tuple] = (0.5, 2.0, 4.0)  # SDs of the Gaussian atoms.
    decay_ms: Chosen[float] = 60.0  # Time constant of the step atoms, during the search.
    decays_ms: Chosen[tuple] = (5, 1000, 32)  # Those tried in the final fit (`geomspace`).
    max_period_ms: Chosen[float] = 3000.0  # At which the model repeats.
    mains_harmonics: Chosen[tuple] = (1, 2, 3)  # Projected out of the differences.
    min_alias_hz: Chosen[float] = 35.0  # Except those that alias to below this, into the response.


class Artefact:
    """Signs that a wave is not cortical. Tuned on the benchmark `sick_eyes`, except for hum."""

    min_uv: Chosen[float] = 1.0  # A smaller spike or step is ignored.
    max_over_half: Tuned[float] = 1.5  # Cap on its size, over the lesser of odd and even sweeps'.
    step_z: Tuned[float] = 6.0  # Least size of a step after the cortical onset.
    step_rise_ms: Tuned[float] = 12.0  # Over which that size is measured.
    step_flat_ms: Tuned[tuple] = (20.0, 40.0)  # To each side, where the wave must be flat.
    step_ratio: Tuned[float] = 4.0  # Least slope of the step over the steepest there.
    last_step_ms: Chosen[float] = 400.0  # No later step is sought.
    near_ms: Tuned[float] = 70.0  # Separates what is near a peak from what is far.
    near_share: Tuned[float] = 0.8  # Least height of a peak, over that of an artefact near it.
    far_share: Tuned[float] = 0.3  # The same for one far from it.
    early_start_ms: Chosen[float] = -10  # Start of the search for a wave that is too early.
    early_peak_ms: Tuned[float] = 56.0  # No cortical wave of the main peak's sign is earlier.
    early_trough_ms: Tuned[float] = 38.0  # None of the opposite sign is earlier.
    early_z: Tuned[float] = 5.0  # Least height of such a wave.
    later_ms: Tuned[tuple] = (66.0, 320.0)  # It must exceed every sample in this span.
    early_gain: Tuned[float] = 1.5  # Its size as an artefact, over its height.
    slow_uv: Tuned[float] = 12.0  # Least size of a slow wave, such as a locked blink.
    slow_ratio: Tuned[float] = 2.0  # And its least size over the main peak's.
    common_share: Tuned[float] = 0.05  # Channels that differ by less hold a common-mode wave.
    common_channels: Chosen[int] = 3  # Distinct channels needed to say so.
    copy_share: Chosen[float] = 1e-3  # Of the noise power. Channels that differ by less are copies.
    hum_uv: Chosen[float] = 0.7  # Least amplitude of hum that is flagged.
    hum_share: Chosen[float] = 0.06  # And its least share of the average's range.
    hum_min_ms: Chosen[float] = 100.0  # Five cycles. A shorter sweep cannot resolve hum.
