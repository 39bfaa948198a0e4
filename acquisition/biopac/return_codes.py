"""What each return code of the BIOPAC Hardware API means, and what to do about it."""

from typing import NamedTuple

SUCCESS = 1
OVERFLOW = 14


class ReturnCode(NamedTuple):
    name: str
    cause: str
    remedy: str


_POWER_CYCLE = "Switch the unit off and on, then try again"
_CABLE = "Check its power and USB cable, and close other BIOPAC software"
_EDITION = "Check device_code against the mpdev.h that came with the library"

RETURN_CODES = {
    SUCCESS: ReturnCode("MPSUCCESS", "the call succeeded", "Nothing needs doing"),
    2: ReturnCode(
        "MPDRVERR",
        "the USB driver cannot reach the unit",
        "Check its power and USB cable, and that BIOPAC's driver is installed",
    ),
    3: ReturnCode(
        "MPDLLBUSY",
        "another program holds the library",
        "Close other BIOPAC software and any other vepscope",
    ),
    4: ReturnCode(
        "MPINVPARA",
        "a setting is not valid for this unit",
        "Check device_code, sfreq_hz and the inputs in the rig file",
    ),
    5: ReturnCode("MPNOTCON", "no unit is connected", _CABLE),
    6: ReturnCode("MPREADY", "the unit is idle and not acquiring", "Start the recording again"),
    7: ReturnCode("MPWPRETRIG", "the unit is waiting to arm a start trigger", _POWER_CYCLE),
    8: ReturnCode("MPWTRIG", "the unit is waiting for a start trigger", _POWER_CYCLE),
    9: ReturnCode("MPBUSY", "the unit is already acquiring", _POWER_CYCLE),
    10: ReturnCode(
        "MPNOACTCH", "no analog input is switched on", "List at least one channel in the rig file"
    ),
    11: ReturnCode("MPCOMERR", "communication with the unit failed", _CABLE),
    12: ReturnCode("MPINVTYPE", "the call does not suit this kind of unit", _EDITION),
    13: ReturnCode("MPNOTINNET", "the library looked for a network unit and found none", _EDITION),
    OVERFLOW: ReturnCode(
        "MPSMPLDLERR",
        "the unit's buffer overflowed and samples were lost",
        "Close other programs, use a USB port without a hub, or lower sfreq_hz",
    ),
    15: ReturnCode(
        "MPMEMALLOCERR", "the library ran out of memory", "Close other programs and try again"
    ),
    16: ReturnCode(
        "MPSOCKERR",
        "a socket inside the library failed",
        "Check that no firewall blocks it, then restart vepscope",
    ),
    17: ReturnCode("MPUNDRFLOW", "the library ran out of samples to deliver", _POWER_CYCLE),
    18: ReturnCode(
        "MPPRESETERR",
        "the preset cannot be applied",
        "Check that the preset has a hardware configuration for this unit",
    ),
    19: ReturnCode(
        "MPPARSERERR",
        "the library cannot parse the preset file",
        "Keep BIOPAC's schema file beside it, and check the file against that schema",
    ),
}


def explain(code: int) -> str:
    """Return the cause and the remedy, to follow a colon."""
    if code not in RETURN_CODES:
        return f"unknown return code {code}. Look it up in the mpdev.h that came with the library."
    name, cause, remedy = RETURN_CODES[code]
    return f"{cause} ({name}, code {code}). {remedy}."
