"""The research estimators, and `wiener-dd`."""

from realtime.parameters import Chosen, Published


class Denoising:
    """Filters, windows and wavelets. Published in the glaucoma thesis (Aguascalientes)."""

    beta: Published[float] = 0.99  # Weight of the last sweep in the decision-directed a-priori SNR.
    band_hz: Published[tuple] = (4.0, 40.0)  # Of an IIR filter. Bessel has the upper edge only.
    order: Chosen[int] = 4  # Of such a filter, in each direction.
    max_order: Chosen[int] = 12  # That a user may ask for.
    ripple_db: Chosen[float] = 0.5  # In the pass band of Chebyshev and elliptic filters.
    stop_db: Chosen[float] = 40.0  # Attenuation in an elliptic filter's stop band.
    bank: Chosen[tuple] = ((2, 4), (10, 15, 20, 30, 40))  # Orders, and low-pass corners in Hz.
    window_ms: Published[float] = 150.0  # Length of a taper, from the stimulus.
    sidelobe_db: Chosen[float] = 100  # Attenuation of the Chebyshev window.
    wavelet_levels: Published[int] = 4  # Of the transform.
    focus_divisor: Chosen[int] = 3  # Components are judged in 1 / this of the sweep.
    max_removed_sd: Chosen[float] = 3.0  # Removing more of the average's noise SDs gives a warning.
    sector_traces: Chosen[int] = 16  # Noise traces that stand in for a map sector's sweeps.


class Decomposition:
    """Empirical modes and source separation. Published in the work of UAM Iztapalapa."""

    n_modes: Published[int] = 7  # Of ensemble EMD.
    n_ensembles: Published[int] = 40  # Decompositions that it averages.
    noise_share: Published[float] = 0.1  # Added to each, which we take as of the wave's SD.
    n_siftings: Chosen[int] = 10  # Fixed, so that all members split the spectrum alike.
    low_pass_hz: Published[float] = 20.0  # Of the FIR filter before SOBI.
    fir_s: Chosen[float] = 0.25  # Its length.
    early_ms: Chosen[tuple] = (-20.0, 40.0)  # A source that is strongest here is an artefact.
    early_ratio: Chosen[float] = 4.0  # Its least power there, over its power afterwards.
    min_end_ms: Chosen[float] = 120.0  # Of a sweep, for that comparison.
    max_sources: Chosen[int] = 16  # The cost of joint diagonalisation is cubic in this.
    n_lags: Chosen[int] = 25  # Of SOBI's covariances.
    max_lag_s: Chosen[float] = 0.1  # The longest, or a third of the sweep if that is less.
    sobi_tolerance: Chosen[float] = 1e-4  # Of the joint diagonalisation.
    sobi_iterations: Chosen[int] = 30  # Its limit.
    ica_iterations: Chosen[int] = 300  # FastICA's limit.
    max_lost_share: Chosen[float] = 0.25  # Of the sweeps. A channel that rejects more is left out.


class Implant:
    """The fit of an implant's artefact. It has been checked on the benchmark `implant` only."""

    min_span_ms: Chosen[tuple] = (-40, 250)  # That a sweep must cover.
    onset_ms: Chosen[tuple] = (-10.0, 25.0)  # Range of the pulse's onset.
    min_length_ms: Chosen[float] = 20.0  # Of the pulse.
    last_end_ms: Chosen[float] = 400.0  # Its latest end.
    decays_ms: Chosen[tuple] = (8, 500, 19)  # Time constants tried (`geomspace`), and no decay.
    min_z: Chosen[float] = 4.0  # Of a pulse that is subtracted. Thousands of shapes are tried.
    correlation_ms: Chosen[float] = 20.0  # Of the response's prior.
    envelope: Chosen[tuple] = ((20, 60, 300, 600), (0, 1, 1, 0.4))  # Its SD: times in ms, heights.
    response_uv: Chosen[float] = 2.0  # Fixed: a fitted size would absorb the pulse's misfit.
    misfit_share: Chosen[float] = 0.01  # Of the average's range, allowed as white model error.
    snr_grid: Chosen[tuple] = (-1, 8, 91)  # Prior powers tried in the final smoothing (`logspace`).
    noise_floor: Chosen[float] = 1e-3  # White noise added, as a share of the variance.
    offset_variance: Chosen[float] = 100.0  # Times the noise's, so that a DC offset is ignored.
    kernel_s: Chosen[float] = 16.0  # Half-length over which the band-pass's kernel is computed.
