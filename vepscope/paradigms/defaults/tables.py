"""The JSON of an analysis as flat rows."""

from typing import Any

from vepscope.paradigms.interface.paradigm import response_of
from vepscope.paradigms.interface.rows import Row, circumstances, scalars

RESULT_COLUMNS = (
    *("eye", "condition", "channel", "method"),
    *("n_sweeps", "n_rejected", "response_present", "p_value"),
)
_TRACES = ("waveform_uv", "noise_uv", "mean_uv", "unshrunk_uv")


def result_rows(content: dict[str, Any]) -> list[Row]:
    """One row per eye and condition."""
    rows: list[Row] = []
    for result in content["results"]:
        row = {name: result[name] for name in RESULT_COLUMNS}
        for name, peak in result["peaks"].items():
            row |= _peak_columns(name, peak)
            if "manual" in peak:
                row[f"{name}_manual"] = peak["manual"]
        row |= {f"steady_{key}": value for key, value in (result["steady_state"] or {}).items()}
        row |= _of_the_kind(result, content)
        rows.append(row | result["quality"] | circumstances(content) | _reading(result, content))
    return rows


def _of_the_kind(result: dict[str, Any], content: dict[str, Any]) -> dict[str, Any]:
    """The kind of test's own findings for this eye and condition, and `auto` beside a mean."""
    row: dict[str, Any] = {}
    for name, peak in result.get("auto_peaks", {}).items():
        row |= _peak_columns(f"auto_{name}", peak)
    for key in sorted(content.keys() - {"results"}):
        for item in content[key] if isinstance(content[key], list) else ():
            is_of_eye = isinstance(item, dict) and item.get("eye", "") == result["eye"]
            if is_of_eye and item.get("condition", result["condition"]) == result["condition"]:
                own = scalars(item).items()
                row |= {f"{key}_{k}": v for k, v in own if k not in ("eye", "condition")}
    return row


def _reading(result: dict[str, Any], content: dict[str, Any]) -> dict[str, Any]:
    """Results that were stored before there were flags have none of these columns."""
    if "flags" not in result:
        return {}
    row = {"flags": " ".join(result["flags"]), "channel_choice": content.get("channel_choice")}
    if "confirmed" in result:
        row["confirmed"] = result["confirmed"]
    for number, peak in enumerate(result["candidates"], start=1):
        row |= _peak_columns(f"candidate_{number}", peak)
    row |= {f"asymmetry_{key}": value for key, value in (result["asymmetry"] or {}).items()}
    main = row["main_peak"] = result.get("main_peak") or response_of(content["kind"]).main
    for label, part in _parts(result).items():
        row |= {f"{label}_{key}": part[key] for key in ("n_sweeps", "response_present")}
        name = main if main in part["peaks"] else response_of("").main  # As in `main_name`.
        if name in part["peaks"]:
            row |= _peak_columns(f"{label}_{name}", part["peaks"][name])
    return row


def _parts(result: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Each channel and run, by how its columns' names begin."""
    channels = {f"channel_{part['channel']}": part for part in result.get("by_channel", ())}
    runs = result.get("by_run", ())
    return channels | {f"{'half' if run['half'] else 'run'}_{run['run']}": run for run in runs}


def _peak_columns(name: str, peak: dict[str, Any]) -> dict[str, Any]:
    low_ms, high_ms = peak["latency_ci_ms"] or (None, None)
    return {
        f"{name}_latency_ms": peak["latency_ms"],
        f"{name}_ci_low_ms": low_ms,
        f"{name}_ci_high_ms": high_ms,
        f"{name}_amplitude_uv": peak["amplitude_uv"],
    }


def waveform_rows(content: dict[str, Any]) -> list[Row]:
    rows: list[Row] = []
    for result in content["results"]:
        head = {name: result[name] for name in RESULT_COLUMNS[:4]}
        traces = {name: result.get(name) for name in _TRACES}
        traces |= {f"{label}_mean_uv": part["mean_uv"] for label, part in _parts(result).items()}
        rows += [
            head | {"time_ms": time_ms} | {name: uv[index] for name, uv in traces.items() if uv}
            for index, time_ms in enumerate(result["times_ms"])
        ]
    return rows


TABLES = {"results": result_rows, "waveforms": waveform_rows}
