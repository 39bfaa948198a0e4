"""The registry of estimators. Those that need a library load it when they are used."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from itertools import product

import numpy as np

from acquisition.types import Floats
from realtime.errors import AnalysisError
from realtime.estimators import online
from realtime.estimators.base import Estimate, Progress, Request
from realtime.estimators.online import Estimator
from realtime.estimators.online import RestNoise as RestNoise
from realtime.parameters.estimators import Denoising

SEPARATIONS = ("fastica", "amuse", "sobi")
WAVELETS = ("wavelet", "wavelet-db4", "wavelet-sym4", "wavelet-coif4", "wavelet-bior2.6")
MODES = ("emd", "emd-2-4", "eemd", "eemd-sobi")
FILTERS = ("butterworth", "chebyshev", "elliptic", "bessel")
# FAMILY-ORDER-HI is a low-pass, and FAMILY-ORDER-LO-HI a band-pass.
FILTER_BANK = tuple(f"butterworth-{order}-{hz}" for order, hz in product(*Denoising.bank))
WINDOWS = tuple(
    f"window-{shape}" for shape in ("rectangular", "nuttall", "hamming", "flattop", "chebyshev")
)
_FILTER = rf"({'|'.join(FILTERS)})(-\d+(-\d+(\.\d+)?){{1,2}})?"


@dataclass(frozen=True, kw_only=True)
class Method:
    """A family of estimators: either `online`, or a `function` of all the sweeps at once.

    Attributes
    ----------
    names, pattern : those that are listed, and a regular expression for any others.
    function : `MODULE.NAME` in this package, from a `Request` to an `Estimate`.
    is_filter : it cleans an average. The others weigh, rank or shift single sweeps.
    mixes_channels : it needs the same sweeps in every channel.
    """

    names: tuple[str, ...]
    pattern: str = "(?!)"
    online: type[Estimator] | None = None
    function: str = ""
    is_filter: bool = True
    mixes_channels: bool = False


METHODS = (
    Method(names=("mean",), online=online.Mean, is_filter=False),
    Method(names=("wiener",), online=online.Wiener),
    Method(names=("wiener-dd",), online=online.DecisionDirectedWiener, is_filter=False),
    Method(names=("median",), online=online.Median, is_filter=False),
    Method(names=("trimmed",), online=online.Trimmed, is_filter=False),
    Method(names=("modified-trimmed",), online=online.ModifiedTrimmed, is_filter=False),
    Method(names=("weighted",), online=online.Weighted, is_filter=False),
    Method(names=("latency-corrected",), online=online.LatencyCorrected, is_filter=False),
    # `realtime.auto` takes over for a cortical VEP, once it has enough sweeps that do not overlap.
    Method(names=("auto",), online=online.Wiener, is_filter=False),
    Method(names=SEPARATIONS, function="separation.separate", mixes_channels=True),
    Method(names=WAVELETS, pattern="wavelet-.+", function="wavelets.denoise"),
    Method(names=MODES[:3], pattern=r"e?emd-\d+-\d+", function="modes.keep_modes"),
    Method(names=MODES[3:], function="modes.eemd_sobi"),
    Method(names=FILTERS, pattern=_FILTER, function="filters.apply_filter"),
    Method(names=("filter-bank",), function="filters.best_of_bank"),
    Method(names=WINDOWS, function="filters.apply_window"),
    Method(
        names=("butterworth+window-hamming",),
        pattern=rf"{_FILTER}\+({'|'.join(WINDOWS)})",
        function="filters.apply_both",
    ),
    Method(names=("implant",), function="implant.remove_artefact"),
)
# The online ones by name, and the names of the rest.
ESTIMATORS = {each.names[0]: each.online for each in METHODS if each.online}
NAMES = tuple(name for each in METHODS if each.function for name in each.names)


def find_method(name: str) -> Method | None:
    return next((m for m in METHODS if name in m.names or re.fullmatch(m.pattern, name)), None)


def method_named(name: str) -> Method:
    if method := find_method(name):
        return method
    raise AnalysisError(
        "There is no method {name!r}. Choose --method from: {names}.",
        name=name,
        names=", ".join([*ESTIMATORS, *NAMES]),
    )


def estimator_named(method: str) -> type[Estimator]:
    """The method's online estimator, or the plain mean for a batch method."""
    return method_named(method).online or online.Mean


def is_estimator(name: str | None) -> bool:
    """Whether it is a batch method, which needs all the sweeps at once."""
    method = find_method(name or "")
    return bool(method and method.function)


def estimate(
    name: str,
    sweeps_uv: Floats,
    times_ms: Floats,
    *,
    channel: int = 0,
    components: Sequence[int] | None = None,
    seed: int = 0,
    band_hz: tuple[float, float] | None = None,
    speed: float = 1.0,
    progress: Progress | None = None,
) -> Estimate:
    """One channel's response, by any method.

    Parameters
    ----------
    sweeps_uv : (n_sweeps, n_times) or (n_sweeps, n_channels, n_times), on `times_ms` (n_times,).
    components : those to keep, numbered from 1, in place of the automatic choice.
    band_hz : the engine's band, if the sweeps have been through its filter.
    speed : how many times quicker than a cortical VEP the response is.
    progress : is called with the steps done and the steps in all.
    """
    method = method_named(name)
    sweeps_uv, times_ms = np.asarray(sweeps_uv, float), np.asarray(times_ms, float)
    if sweeps_uv.ndim == 2:
        sweeps_uv = sweeps_uv[:, None]
    if sweeps_uv.ndim != 3 or not sweeps_uv.size or sweeps_uv.shape[2] != len(times_ms):
        raise AnalysisError(
            "{name} needs at least one sweep, with a sample for each time.", name=name
        )
    if not np.isfinite(sweeps_uv).all():
        raise AnalysisError(
            "{name} cannot use sweeps with missing samples. Reject them first.", name=name
        )
    if not 0 <= seed < 2**32:
        raise AnalysisError("--seed must lie between 0 and {value}.", value=2**32 - 1)
    chosen = None if components is None else tuple(sorted(set(components)))
    if method.online:
        wave_uv = online.feed(method.online, sweeps_uv[:, channel], speed * times_ms)
        result = Estimate(waveform_uv=wave_uv)
    else:
        request = Request(
            name=name,
            sweeps_uv=sweeps_uv,
            times_ms=times_ms,
            channel=channel,
            chosen=chosen,
            seed=seed,
            progress=progress,
            band_hz=band_hz,
        )
        module, function = method.function.split(".")
        result = getattr(import_module(f"{__name__}.{module}"), function)(request)
    if chosen is not None and result.components is None:
        raise AnalysisError("{name} has no components. Leave out --components.", name=name)
    return result
