"""Comparisons within a test: between runs, over time, and between the sides of the head."""

from realtime.parameters import Chosen, Tuned


class Runs:
    """Disagreement between runs, and drift. Tuned on the benchmark `sick_eyes`."""

    same_lags_ms: Chosen[tuple] = (-4, 4, 9)  # Between runs that agree (`linspace`).
    apart_lags_ms: Chosen[tuple] = (8, 51, 2)  # Either way, between runs that do not (`arange`).
    min_log_odds: Chosen[float] = 5.0  # Of the second against the first, for two runs.
    min_response_z: Chosen[float] = 3.0  # A weaker run has no lag: noise lines up somewhere.
    concentration: Chosen[float] = 2.0  # Scales the response's power, which fills part of a sweep.
    min_z: Chosen[float] = 3.3  # Of a difference in size, or a drift in latency.
    z_per_log_runs: Chosen[float] = 0.25  # Added for multiple comparisons, times ln(runs).
    fading_z: Tuned[float] = 2.6  # Of a fall in size over time, which is tested one-sided.
    small_sample_parts: Chosen[float] = 6.0  # A drift's limits grow by 1 + this / parts.
    smaller_share: Chosen[float] = 0.5  # A run, or a test's end, is flagged below this size.
    min_drift_ms: Chosen[float] = 10.0  # From the first sweep to the last.
    min_parts: Chosen[int] = 12  # Partial sums needed to test for drift.


class Sides:
    """Asymmetry between the lateral channels, and the chiasm index."""

    span_ms: Chosen[tuple] = (50.0, 250.0)  # In which sizes and the index are measured.
    healthy_share: Chosen[float] = 0.55  # Left minus right over the larger side: 2 to 1 is normal.
    midline_share: Chosen[float] = 0.3  # The same over the midline, for two very small sides.
    min_log_bayes_factor: Chosen[float] = 5.0  # That left minus right holds a response.
    min_chiasm_index: Chosen[float] = 0.3  # In absolute value, to name a pattern.
