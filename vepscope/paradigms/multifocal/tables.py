"""A map's JSON as flat rows."""

from typing import Any

from vepscope.paradigms.interface.rows import Row, circumstances, scalars


def sector_rows(content: dict[str, Any]) -> list[Row]:
    """One row per eye and sector. The comparison between the eyes stands in both eyes' rows."""
    field = content.get("field") or {}
    places, between = (
        {item["number"]: item for item in field.get(key, ())} for key in ("places", "between_eyes")
    )
    pooled = {eye["eye"]: _pooled_columns(eye) for eye in field.get("pooled", ())}
    rows: list[Row] = []
    for eye in field.get("eyes", ()):
        for sector in eye["sectors"]:
            number = sector["number"]
            low_ms, high_ms = sector["latency_ci_ms"] or (None, None)
            rows.append(
                {"eye": eye["eye"], "sector": number}
                | scalars(places[number])
                | scalars(sector)
                | {"latency_ci_low_ms": low_ms, "latency_ci_high_ms": high_ms}
                | {f"between_eyes_{k}": v for k, v in scalars(between.get(number, {})).items()}
                | _against_norms(field, eye["eye"], number)
                | pooled.get(eye["eye"], {})
                | circumstances(content)
            )
    return rows


def region_rows(content: dict[str, Any]) -> list[Row]:
    """Of a sequential test, one row per eye and region."""
    return [
        {"eye": eye["eye"], "channel": eye["channel"]}
        | scalars(region)
        | _pooled_columns(eye)
        | circumstances(content)
        for eye in (content.get("field") or {}).get("pooled", ())
        for region in eye["regions"]
    ]


def pooled_waveform_rows(content: dict[str, Any]) -> list[Row]:
    return [
        {"eye": eye["eye"], "time_ms": time_ms, "waveform_uv": uv}
        for eye in (content.get("field") or {}).get("pooled", ())
        for time_ms, uv in zip(eye["times_ms"], eye["waveform_uv"], strict=True)
    ]


def sector_waveform_rows(content: dict[str, Any]) -> list[Row]:
    return [
        {"eye": eye["eye"], "sector": sector["number"], "time_ms": time_ms, "waveform_uv": uv}
        for eye in (content.get("field") or {}).get("eyes", ())
        for sector in eye["sectors"]
        for time_ms, uv in zip(eye["times_ms"], sector["waveform_uv"], strict=False)
    ]


def _pooled_columns(eye: dict[str, Any]) -> dict[str, Any]:
    peak = eye["peaks"].get("P100", {})
    low_ms, high_ms = peak.get("latency_ci_ms") or (None, None)
    return {
        "pooled_verdict": eye["regions"][0]["verdict"],
        "pooled_finest_level": eye["finest_level"],
        "pooled_latency_ms": peak.get("latency_ms"),
        "pooled_latency_ci_low_ms": low_ms,
        "pooled_latency_ci_high_ms": high_ms,
        "pooled_amplitude_uv": peak.get("amplitude_uv"),
        "pooled_flags": " ".join(eye["flags"]),
    }


def _against_norms(field: dict[str, Any], eye: str, number: int) -> dict[str, Any]:
    if not field["plots"]:
        return {}
    row = {}
    for name, plot in (("size", eye), ("ratio", "ratio"), ("delay", "delay")):
        distances = field["plots"].get(plot, {})  # Stored JSON has its numbers as text.
        row[f"{name}_sd_from_norms"] = distances.get(number, distances.get(str(number)))
    own = (it["plot"] for it in field["clusters"] if it["eye"] == eye and number in it["sectors"])
    return row | {"clusters": " ".join(own)}


TABLES = {
    "sectors": sector_rows,
    "sector-waveforms": sector_waveform_rows,
    "regions": region_rows,
    "pooled-waveforms": pooled_waveform_rows,
}
