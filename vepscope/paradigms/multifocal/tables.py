"""A map's JSON as flat rows."""

from typing import Any

from vepscope.paradigms.interface.rows import Row, circumstances, scalars


def sector_rows(content: dict[str, Any]) -> list[Row]:
    """One row per eye and sector. The comparison between the eyes stands in both eyes' rows."""
    field = content.get("field") or {}
    places, between = (
        {item["number"]: item for item in field.get(key, ())} for key in ("places", "between_eyes")
    )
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
                | circumstances(content)
            )
    return rows


def sector_waveform_rows(content: dict[str, Any]) -> list[Row]:
    return [
        {"eye": eye["eye"], "sector": sector["number"], "time_ms": time_ms, "waveform_uv": uv}
        for eye in (content.get("field") or {}).get("eyes", ())
        for sector in eye["sectors"]
        for time_ms, uv in zip(eye["times_ms"], sector["waveform_uv"], strict=False)
    ]


def _against_norms(field: dict[str, Any], eye: str, number: int) -> dict[str, Any]:
    if not field["plots"]:
        return {}
    row = {}
    for name, plot in (("size", eye), ("ratio", "ratio"), ("delay", "delay")):
        distances = field["plots"].get(plot, {})  # Stored JSON has its numbers as text.
        row[f"{name}_sd_from_norms"] = distances.get(number, distances.get(str(number)))
    own = (it["plot"] for it in field["clusters"] if it["eye"] == eye and number in it["sectors"])
    return row | {"clusters": " ".join(own)}


TABLES = {"sectors": sector_rows, "sector-waveforms": sector_waveform_rows}
