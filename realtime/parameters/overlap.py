"""Regression on the continuous record. `Solver` serves the multifocal test too."""

from realtime.parameters import Chosen, Tuned


class Solver:
    """The record, its weights and the solution. Tuned on the benchmark `field_accuracy`."""

    refresh_s: Chosen[float] = 1.0  # Between live solutions.
    flat_s: Chosen[float] = 0.1  # A channel that is constant for this long is rejected.
    sinc_half_taps: Chosen[int] = 5  # To each side, in the fractional-delay filter.
    max_iterations: Chosen[int] = 200  # Of conjugate gradients.
    local_noise_s: Tuned[float] = 0.25  # Width of the moving average of residual power.
    max_weight: Chosen[float] = 4.0  # Weight is 1 / (power over its median + 1 / this).
    feedback_step: Chosen[float] = 0.01  # Finite difference that measures the weights' feedback.
    max_feedback: Chosen[float] = 0.5  # So the correction at most doubles a standard error.


class Overlap:
    """Waveforms of overlapping conditions, and their errors."""

    min_sfreq_hz: Chosen[float] = 240.0  # After thinning.
    oversampling: Chosen[float] = 6.0  # Least thinned rate over the low-pass corner.
    ridge: Chosen[float] = 0.005  # Share of a lone response's precision. It shrinks that by 0.5%.
    prestimulus_ridge: Chosen[float] = 0.2  # The same before time zero, where no response can be.
    tolerances: Chosen[tuple] = (1e-2, 1e-4)  # Of the two passes of reweighted least squares.
    error_tolerance: Chosen[float] = 0.01  # Of the solutions that only give errors.
    n_parts: Chosen[int] = 32  # Clusters of the sandwich estimate.
    min_stretch_s: Chosen[float] = 1.0  # Mean length of a stretch, where a part has several.
    n_probes: Chosen[int] = 8  # Random vectors of Hutchinson's estimator.
    response_ms: Chosen[tuple] = (50, 250)  # Where the ridge's share of a response is measured.
    doubtful_share: Chosen[float] = 0.02  # A larger share gives a warning.
    unsolved_share: Chosen[float] = 0.3  # A larger share gives no waveform.
    min_freedom_share: Chosen[float] = 0.05  # Floor of residual degrees of freedom per sample.
