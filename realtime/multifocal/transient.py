"""Measure sectors that were stimulated all at once, from their kernels."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from acquisition.messages import Message
from acquisition.types import Floats
from realtime.filters import power_gain
from realtime.multifocal.detection import noise_covariance, optimism, p_values
from realtime.multifocal.estimate import Estimate, Fit
from realtime.multifocal.kernels import Kernels
from realtime.multifocal.template import TIMES_MS, Template, find_templates
from realtime.overlap.record import Flags
from realtime.overlap.regression import sinc_taps
from realtime.parameters.multifocal import Waves

SNR_CONVENTION = Message(
    "RMS from 45 to 150 ms, or later in a late eye, over the mean RMS of traces of noise alone; "
    "a plain ratio, 1 for noise"
)


@dataclass(frozen=True, kw_only=True)
class Measurer:
    """
    Attributes
    ----------
    lags_ms : (n_lags,), of the kernels, from the light at the screen's middle.
    mix : (n_channels, n_recorded), which makes all channels from the recorded ones.
    scan_out_ms : (n_sectors,), how much later than the middle each is drawn.
    follows_latency : move the windows of measurement with the eye's latency.
    """

    lags_ms: Floats
    mix: Floats
    band_hz: tuple[float, float]
    scan_out_ms: Floats
    follows_latency: bool = True

    def estimates(self, eyes: Mapping[str, tuple[Kernels, Flags]]) -> dict[str, Estimate]:
        """From each eye's kernels, and the flags of its channels that have enough data."""
        if not eyes:
            return {}
        eyes = {eye: (self._undo_scan_out(kernels), live) for eye, (kernels, live) in eyes.items()}
        templates = find_templates({eye: self._normalised(*pair) for eye, pair in eyes.items()})
        fits = self._fits(eyes, templates)
        return {
            eye: replace(self._estimate(*pair, templates[eye]), fit=fits.get(eye))
            for eye, pair in eyes.items()
        }

    def _taps(self, times_ms: Floats) -> Floats:
        step_ms = self.lags_ms[1] - self.lags_ms[0]
        return sinc_taps(np.subtract.outer(self.lags_ms, times_ms) / step_ms)

    @cached_property
    def _resample(self) -> Floats:
        return self._taps(TIMES_MS)

    @cached_property
    def _band_pass(self) -> Floats:
        sfreq_hz, lags = 1000 / (self.lags_ms[1] - self.lags_ms[0]), np.arange(len(self.lags_ms))
        gain = power_gain(np.fft.rfftfreq(1024, 1 / sfreq_hz), sfreq_hz, self.band_hz, ())
        return np.fft.irfft(gain)[np.subtract.outer(lags, lags)]

    def _undo_scan_out(self, kernels: Kernels) -> Kernels:
        if not self.scan_out_ms.any():
            return kernels
        taps = self._taps(np.add.outer(self.scan_out_ms, self.lags_ms))
        return replace(kernels, uv=np.einsum("csl,lsm->csm", kernels.uv, taps))

    def _normalised(self, kernels: Kernels, live: Flags) -> tuple[Floats, Floats]:
        gains = (live / (kernels.null_uv.std(axis=(1, 2)) + 1e-9))[:, None, None]
        return gains * kernels.uv @ self._resample, gains * kernels.null_uv @ self._resample

    def _estimate(self, kernels: Kernels, live: Flags, template: Template) -> Estimate:
        latency_ms = template.rival_ms or template.latency_ms or 0
        late_ms = max(0.0, latency_ms - Waves.latest_usual_ms) if self.follows_latency else 0.0
        start_ms, stop_ms = Waves.snr_window_ms
        signal = (TIMES_MS - late_ms >= start_ms) & (TIMES_MS - late_ms <= stop_ms)
        tested = np.flatnonzero(live)[: max(1, live[: self.mix.shape[1]].sum())]
        waves, nulls = kernels.uv[tested], kernels.null_uv[tested]
        n_samples = kernels.n_samples[tested].min()
        waves_uv = kernels.uv @ self._resample
        null_power = np.mean((kernels.null_uv @ self._resample[:, signal]) ** 2, axis=2) + 1e-18
        noise_uv = np.where(live, np.sqrt(null_power.mean(axis=1)), np.inf)
        return Estimate(
            times_ms=TIMES_MS[Waves.shown_ms >= TIMES_MS],
            waves_uv=waves_uv,
            rms_uv=np.sqrt(np.mean(waves_uv[..., signal] ** 2, axis=2)),
            noise_uv=noise_uv[:, None] * np.ones(waves_uv.shape[1]),
            noise_freedom=2 * null_power.mean(axis=1) ** 2 / (null_power.var(axis=1) + 1e-36),
            p_values=p_values(waves, nulls, self._band_pass, self.lags_ms - late_ms, n_samples),
            null_uv=kernels.null_uv[:, : Waves.n_latency_draws] @ self._resample,
            template=template,
            late_ms=late_ms,
        )

    def _fits(
        self, eyes: Mapping[str, tuple[Kernels, Flags]], templates: Mapping[str, Template]
    ) -> dict[str, Fit]:
        """Generalised least squares, which whitens the noise in time and over the channels.

        Both eyes are read through one filter, so a wave unlike the template reads alike in both.
        """
        shared = np.all([live[: self.mix.shape[1]] for _, live in eyes.values()], axis=0)
        if not len(used := np.flatnonzero(shared)):
            return {}
        noise = sum(noise_covariance(kernels.null_uv[used]) for kernels, _ in eyes.values())
        mix = self.mix[:, used]
        to_power = np.kron(mix.T @ mix / len(mix), np.eye(2))
        fits = {}
        for eye, (kernels, _) in eyes.items():
            wave = templates[eye].wave
            shapes = [np.interp(self.lags_ms, TIMES_MS, w, 0, 0) for w in (wave, np.gradient(wave))]
            pair = np.column_stack([shape / np.linalg.norm(shape) for shape in shapes])
            # So that a coefficient is an RMS over a window as long as the SNR's.
            pair *= np.sqrt(np.ptp(Waves.snr_window_ms) / (self.lags_ms[1] - self.lags_ms[0]))
            basis = np.kron(np.eye(len(used)), pair)
            solved = np.linalg.solve(noise, basis)
            read = solved @ np.linalg.inv(basis.T @ solved)
            uv, nulls = (np.hstack(list(x[used])) @ read for x in (kernels.uv, kernels.null_uv))
            covariance = nulls.T @ nulls / len(nulls)
            covariance *= optimism(len(read), len(uv), kernels.n_samples[used].min())
            of_noise = to_power @ covariance
            powers_uv2 = np.sum(uv @ to_power * uv, axis=1) - np.trace(of_noise)
            power_se_uv2 = float(np.sqrt(2 * np.trace(of_noise @ of_noise)))
            fits[eye] = Fit(uv, covariance, powers_uv2, power_se_uv2)
        return fits
