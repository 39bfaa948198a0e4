"""What the rows of every kind of test's tables share."""

from collections.abc import Mapping
from typing import Any

from vepscope.storage.results import paradigm_name

Row = Mapping[str, Any]


def scalars(item: dict[str, Any]) -> dict[str, Any]:
    return {
        key: value
        for key, value in item.items()
        if key not in ("number", "latency_ci_ms") and not isinstance(value, list | dict)
    }


def circumstances(content: dict[str, Any]) -> dict[str, Any]:
    """What a number cannot be judged without."""
    low_hz, high_hz = content["band_hz"]
    return {
        "kind": paradigm_name(content),
        "band_low_hz": low_hz,
        "band_high_hz": high_hz,
        "delay_ms": content["timing"]["delay_ms"],
        "calibrated": content["timing"]["calibrated"],
        "simulated": content["simulated"],
        "warnings": " ".join(content["warnings"]),
    }
