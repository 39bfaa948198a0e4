"""What is measured of an estimate, and the tests between methods."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
from scipy.stats import wilcoxon

from acquisition.types import Floats
from realtime.peaks import locate
from realtime.quality import measure_quality
from realtime.reading.humps import search_within
from realtime.settings import Settings

# Searches begin this much earlier than the clinic's, so that an abnormally early peak is found.
_EARLIER_MS = 10.0
_TESTED = {"error_uv": -1, "correlation": +1}


@dataclass(frozen=True)
class Scores:
    """One estimate's. NaN where a score does not exist.

    Attributes
    ----------
    snr_db : the reference's power over the error's. A flat line scores 0.
    gain : the slope of the estimate on the reference; 1 keeps the response's size.
    artefact_ratio : the power taken off the plain average, over the power of its noise.
    """

    snr_db: float
    error_uv: float
    correlation: float
    gain: float
    artefact_ratio: float
    latency_ms: float
    ccr: float
    sdr: float
    nrr_uv: float


SCORES = tuple(field.name for field in fields(Scores))


@dataclass(frozen=True, kw_only=True)
class Test:
    """Wilcoxon's two-sided signed-rank test. `p_holm` allows for the other pairs tested."""

    score: str
    better: str
    worse: str
    p_value: float
    p_holm: float


@dataclass(frozen=True)
class Scorer:
    """`period_ms` bounds the search for a peak, since the next stimulus has a peak as well.

    Without it, a fast train gets no latency, as in `analyze`: it is ambiguous by one period.
    """

    settings: Settings
    window_ms: tuple[float, float]
    period_ms: float = math.inf

    def scores(
        self, wave_uv: Floats, halves_uv: Floats, sweeps_uv: Floats, reference_uv: Floats
    ) -> Scores:
        """`halves_uv` are the method's estimates from the even and from the odd `sweeps_uv`."""
        times_ms, n_sweeps = self.settings.times_ms, len(sweeps_uv)
        inside = (times_ms >= self.window_ms[0]) & (times_ms <= self.window_ms[1])
        wave, reference = (uv[inside] - uv[inside].mean() for uv in (wave_uv, reference_uv))
        sweeps = sweeps_uv[:, inside] - sweeps_uv[:, inside].mean(axis=1, keepdims=True)
        power, error = np.mean(reference**2), np.mean((wave - reference) ** 2)
        shared = np.mean(wave * reference)
        noise = sweeps.var(axis=0, ddof=1).mean() / n_sweeps
        counts = np.array([[(n_sweeps + 1) // 2], [n_sweeps // 2]])
        # Time zero throughout puts all of our window inside that of the quality measures.
        quality = measure_quality(halves_uv[:, inside] * counts, n_sweeps, np.zeros(len(wave)))
        with np.errstate(divide="ignore", invalid="ignore"):
            values = (
                10 * np.log10(power / error),
                np.sqrt(error),
                shared / np.sqrt(power * wave.var()),
                shared / power,
                (sweeps.mean(axis=0).var() - wave.var()) / noise,
                self.latency_ms(wave_uv),
                *np.array([quality.ccr, quality.sdr, quality.nrr_uv], float),
            )
        return Scores(*(float(value) if np.isfinite(value) else math.nan for value in values))

    def latency_ms(self, wave_uv: Floats) -> float:
        times_ms = self.settings.times_ms
        if self.settings.period_ms:
            if math.isinf(self.period_ms):
                return math.nan
            # A fast train's sweep is two periods, which the search needs carried on both ways.
            around_ms = times_ms[1] * np.arange(-round(100 / times_ms[1]), 400 / times_ms[1])
            wave_uv = np.interp(around_ms % (2 * self.period_ms), times_ms, wave_uv)
            times_ms = around_ms
        response = self.settings.response
        first_ms = response.range_ms[0] - _EARLIER_MS / response.speed
        range_ms = first_ms, min(response.range_ms[1], first_ms + self.period_ms)
        if response.cortical:
            reach_ms = response.before_ms, response.after_ms
            response = search_within(response, times_ms, range_ms, reach_ms)
        latencies_ms, real = locate(response, times_ms, wave_uv[None])
        main = response.names.index(response.main)
        return float(latencies_ms[main, 0]) if real[main, 0] else math.nan


def summarise(scores: list[Scores]) -> dict[str, float]:
    """Each score's mean, and the spread of the latencies."""
    summary = {name: _mean(column(scores, name)) for name in SCORES}
    latencies_ms = column(scores, "latency_ms")
    latencies_ms = latencies_ms[np.isfinite(latencies_ms)]
    sd_ms = float(latencies_ms.std(ddof=1)) if len(latencies_ms) > 1 else math.nan
    spread = {"latency_sd_ms": sd_ms, "latency_cv_percent": 100 * sd_ms / summary["latency_ms"]}
    return {**summary, **spread, "n_latencies": len(latencies_ms)}


def column(scores: list[Scores], name: str) -> Floats:
    return np.array([getattr(item, name) for item in scores])


def paired_tests(scores: Mapping[str, list[Scores]]) -> list[Test]:
    """Every pair of methods, on error and on correlation. `better` is as the ranks have it."""
    tests = []
    for name, sign in _TESTED.items():
        pairs = []
        for first, second in itertools.combinations(scores, 2):
            lead = sign * (column(scores[first], name) - column(scores[second], name))
            lead = lead[np.abs(lead) > 1e-9]  # Rounding is no difference, and NaN drops out too.
            p_value = float(wilcoxon(lead).pvalue) if len(lead) > 1 else 1.0
            ahead = np.sign(lead[np.argsort(np.abs(lead))]) @ np.arange(1, len(lead) + 1) >= 0
            pairs.append((p_value, *((first, second) if ahead else (second, first))))
        p_holm = 0.0
        for rank, (p_value, better, worse) in enumerate(sorted(pairs)):
            p_holm = min(1.0, max(p_holm, p_value * (len(pairs) - rank)))
            test = Test(score=name, better=better, worse=worse, p_value=p_value, p_holm=p_holm)
            tests.append(test)
    return tests


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else math.nan
