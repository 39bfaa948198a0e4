"""An SSVEP test's JSON as one row."""

from typing import Any

from vepscope.paradigms.interface.rows import Row, circumstances, scalars


def tally_rows(content: dict[str, Any]) -> list[Row]:
    tally = {key: value for key, value in scalars(content["ssvep"]).items() if key != "newest"}
    # The classifier reads bands of its own.
    return [tally | circumstances(content | {"band_hz": (None, None)})]


TABLES = {"results": tally_rows}
