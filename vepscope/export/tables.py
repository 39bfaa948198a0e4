"""The JSON of an analysis as flat rows."""

from typing import Any

from vepscope.export.spreadsheet import Row

RESULT_COLUMNS = (
    *("eye", "condition", "channel", "method"),
    *("n_sweeps", "n_rejected", "response_present", "p_value"),
)
_TRACES = ("waveform_uv", "noise_uv", "mean_uv")


def result_rows(content: dict[str, Any]) -> list[Row]:
    rows: list[Row] = []
    for result in content["results"]:
        row = {name: result[name] for name in RESULT_COLUMNS}
        for name, peak in result["peaks"].items():
            low_ms, high_ms = peak["latency_ci_ms"] or (None, None)
            row |= {
                f"{name}_latency_ms": peak["latency_ms"],
                f"{name}_ci_low_ms": low_ms,
                f"{name}_ci_high_ms": high_ms,
                f"{name}_amplitude_uv": peak["amplitude_uv"],
            }
            if "manual" in peak:
                row[f"{name}_manual"] = peak["manual"]
        row |= {f"steady_{key}": value for key, value in (result["steady_state"] or {}).items()}
        rows.append(row | result["quality"] | _circumstances(content))
    return rows


def waveform_rows(content: dict[str, Any]) -> list[Row]:
    return [
        {
            **{name: result[name] for name in RESULT_COLUMNS[:4]},
            "time_ms": time_ms,
            **{name: result[name][index] for name in _TRACES},
        }
        for result in content["results"]
        for index, time_ms in enumerate(result["times_ms"])
    ]


def sector_rows(content: dict[str, Any]) -> list[Row]:
    return []


def _circumstances(content: dict[str, Any]) -> dict[str, Any]:
    """What a number cannot be judged without."""
    low_hz, high_hz = content["band_hz"]
    return {
        "kind": content["kind"],
        "band_low_hz": low_hz,
        "band_high_hz": high_hz,
        "delay_ms": content["timing"]["delay_ms"],
        "calibrated": content["timing"]["calibrated"],
        "simulated": content["simulated"],
        "warnings": " ".join(content["warnings"]),
    }
