"""The published experiments, as simulations and the methods that they compared."""

import math
from dataclasses import dataclass, replace
from typing import Any

from vepscope.errors import VepscopeError
from vepscope.research.bench.compare import Plan, expand_methods
from vepscope.research.bench.simulator import Simulation, flag_of, needs_own_scale


@dataclass(frozen=True)
class Preset:
    """`conditions` holds what sets each apart from `common`."""

    common: Simulation
    conditions: dict[str, dict[str, Any]]
    plan: Plan
    reject_uv: float | None = math.inf

    def simulations(self, given: dict[str, Any]) -> dict[str, Simulation]:
        """With the user's own values, which must leave the conditions apart."""
        if clash := given.keys() & set().union(*self.conditions.values()):
            flags = ", ".join(sorted(map(flag_of, clash)))
            raise VepscopeError(
                "This preset varies {flags} itself. Leave that out, or --preset.", flags=flags
            )
        if given.get("noise", "white") not in ("white", "eeg") and self is BRAINSTEM:
            given = {"noise_uv": None} | given  # Recorded noise keeps its own size.
        if "waveform" in given:  # So does a table.
            given = {"amplitude_uv": None} | given
        common = replace(self.common, **given)
        return {name: replace(common, **own) for name, own in self.conditions.items()}


def _thesis(conditions: dict[str, dict[str, Any]], *methods: str) -> Preset:
    common = Simulation(rate_hz=8, seconds=45, noise_uv=1000)
    return Preset(common, conditions, Plan(expand_methods(methods), window_ms=(0, 150)))


_ESTIMATORS = ("mean", "wiener-dd", "fastica", "wavelet", "auto")
CUSTOM = Preset(Simulation(), {"Simulated": {}}, Plan(), None)
# 800 sweeps of a response of the brainstem's size.
BRAINSTEM = replace(
    CUSTOM,
    common=Simulation(amplitude_uv=0.5, rate_hz=20, seconds=40, sfreq_hz=20_000, noise_uv=3),
    plan=Plan(window_ms=(0, 10)),
)
PRESETS = {
    "latency": _thesis(
        {
            "100 ms": {"latency_ms": 100, "jitter_ms": 0},
            **{
                f"{ms - 10}–{ms + 10} ms": {"latency_ms": ms, "jitter_ms": 10}
                for ms in (100, 80, 120)
            },
        },
        *_ESTIMATORS,
    ),
    "rates": _thesis({f"{hz} Hz": {"rate_hz": hz} for hz in (6, 8, 9)}, *_ESTIMATORS),
    "filters": _thesis({"Filters": {}}, "mean", "filters", "windows", "wavelets"),
    "length": _thesis(
        {"45 s": {"seconds": 45}, **{f"{n} min": {"seconds": 60 * n} for n in (5, 15, 30, 60)}},
        "mean",
        "wiener-dd",
        "amuse",  # FastICA takes minutes on each hour of signal.
    ),
    "averages": Preset(
        Simulation(seconds=50),
        {
            "White noise": {},
            "Jitter": {"jitter_ms": 8},
            "Shimmer and width": {"shimmer": 0.5, "width": 0.3},
            "Hum and quantisation": {"hum_uv": 50, "adc_step_uv": 10},
            "EEG with artefacts": {"noise": "eeg"},
        },
        Plan(expand_methods(["averages"])),
    ),
}


def preset_named(name: str | None, kind: str | None = None) -> Preset:
    if needs_own_scale(kind):
        if name is not None:
            raise VepscopeError(
                "The presets are experiments on a VEP. Leave out --preset or --kind."
            )
        return BRAINSTEM
    if name is not None and name not in PRESETS:
        raise VepscopeError(
            "There is no preset {name!r}. Choose from: {names}.",
            name=name,
            names=", ".join(PRESETS),
        )
    return CUSTOM if name is None else PRESETS[name]
