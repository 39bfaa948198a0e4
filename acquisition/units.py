"""The many spellings of a voltage."""

import re
import unicodedata

from acquisition.types import MICROVOLTS_PER_UNIT

# After folding, the micro sign is a Greek mu. Read in the wrong code page, it gains an Â.
_VOLTAGE = re.compile(r"(m|milli|mili|u|μ|âμ|micro|n|nano)?[ _-]?(?:v|volts?|voltios?)")
_PREFIXES = {None: "", "milli": "m", "mili": "m", "μ": "u", "âμ": "u", "micro": "u", "nano": "n"}
_NO_UNIT = {"", "n/a", "na", "none", "unknown", "?", "-"}


def normalise_unit(text: str | None) -> str | None:
    """V, mV, uV or nV for any spelling of a voltage, None for no unit, else the word itself."""
    word = (text or "").strip().strip(" \x00")
    folded = fold(word).strip("()[]")
    if folded in _NO_UNIT:
        return None
    if match := _VOLTAGE.fullmatch(folded):
        return _PREFIXES.get(match[1], match[1]) + "V"
    return word


def voltage_unit(text: str | None) -> str | None:
    """The key of `MICROVOLTS_PER_UNIT` that `text` spells. None if it is no voltage."""
    unit = normalise_unit(text)
    return unit if unit in MICROVOLTS_PER_UNIT else None


def fold(text: str) -> str:
    """A form for comparing, in which letter case and the encoding of accents do not count."""
    return unicodedata.normalize("NFKC", text).casefold()
