"""The per-frame list of readings, as tab-separated text."""

from collections.abc import Iterable
from pathlib import Path

from blink.types import Reading

COLUMNS = "time_s\tstate\topen\tfixating\topenness\tgaze_deg"
_OPEN = {"open": "1", "closed": "0", "unknown": "n/a"}


def cells(reading: Reading) -> str:
    openness = "n/a" if reading.openness is None else f"{reading.openness:.2f}"
    gaze = "n/a" if reading.gaze_deg is None else f"{reading.gaze_deg:.1f}"
    state = f"{reading.state}\t{_OPEN[reading.state]}\t{int(reading.fixating)}"
    return f"{reading.time_s:.4f}\t{state}\t{openness}\t{gaze}"


def write_list(path: Path, readings: Iterable[Reading]) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f"frame\t{COLUMNS}\n")
        file.writelines(f"{number}\t{cells(reading)}\n" for number, reading in enumerate(readings))
