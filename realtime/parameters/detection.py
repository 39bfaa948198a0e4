"""The test for a response, and the stop rule."""

from realtime.parameters import Chosen, Derived, Tuned


class Presence:
    """The test for a response. Tuned on false detections in real EEG with no response."""

    significance: Chosen[float] = 0.005  # Of each result.
    min_sweeps: Derived[int] = 9  # The least p of n sign flips is 2^(1 - n).
    n_stretches: Chosen[int] = 16  # Blocks of consecutive sweeps whose signs are flipped.
    envelope_ms: Chosen[tuple] = (30, 70, 200, 380)  # Corners of the prior's trapezoid.
    design_snr: Chosen[float] = 3.0  # In its best mode, of the response that is detected best.
    prior_snrs: Chosen[tuple] = (2.0, 8.0, 32.0, 128.0)  # Mixed in the t-test's Bayes factor.
    one_look: Tuned[float] = 0.1  # p times the Bayes factor at a single look. Ville's bound is 1.
    runs_apart_odds: Chosen[float] = 0.05  # Prior odds that each run has a latency of its own.
    min_parts: Chosen[int] = 4  # Partial sums needed for `auto`.
    min_ranked_sweeps: Chosen[int] = 3  # For a channel to be the best: fewer can look noiseless.
    min_eeg_uv: Chosen[float] = 0.2  # Less noise in a single sweep gives a warning about the unit.


class Stop:
    """The stop rule. All but the first only predict the number of sweeps left."""

    ruled_out_z: Chosen[float] = 2.5  # A size this far above the largest observed is excluded.
    noise_z: Chosen[float] = 1.8  # The largest size that noise alone usually shows.
    hint_z: Chosen[float] = 3.0  # A larger one is expected to become a detection.
    detected_z: Chosen[float] = 5.5  # The size at which a response is usually detected.
    max_growth: Chosen[float] = 4.0  # Cap on sweeps for a narrow interval, over those to detect.
    min_growth_cap: Chosen[float] = 2.0  # Floor of that cap, over the sweeps so far.
