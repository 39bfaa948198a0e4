"""Uploads the sketch to a board."""

import os
import tempfile
from pathlib import Path

from firmware.boards import BoardName, find_board
from firmware.build import SKETCH, build_hex
from firmware.errors import FirmwareError
from firmware.tools import find_tool, run_tool

_BOOTLOADER_BAUD = "115200"


def flash(port: str, board: BoardName) -> None:
    """Build, upload and verify the sketch: with arduino-cli, or else avr-gcc and avrdude."""
    target = find_board(board)
    check_port = FirmwareError(
        "Check that {port} is the board's port, that the board is the {board!r} model, that you "
        "may open the port, and that no other program holds it.",
        port=port,
        board=board,
    )
    # avrdude spends minutes calling a Mega on a port that it failed to open.
    if port.startswith("/") and not os.access(port, os.R_OK | os.W_OK):
        raise FirmwareError(
            "{port} is missing, or you have no permission to use it. {check_port}",
            port=port,
            check_port=check_port,
        )
    with tempfile.TemporaryDirectory(prefix="vepscope-flash-") as folder:
        if find_tool("arduino-cli"):
            run_tool(
                "arduino-cli",
                ["compile", "--fqbn", target.fqbn, "--build-path", folder, SKETCH.parent],
                FirmwareError(
                    "If it lacks the AVR core, install Arduino AVR Boards in the Arduino IDE's "
                    "Boards Manager, or run `arduino-cli core install arduino:avr`."
                ),
            )
            upload = ["upload", "--fqbn", target.fqbn, "--port", port, "--verify"]
            run_tool("arduino-cli", [*upload, "--input-dir", folder, SKETCH.parent], check_port)
        elif find_tool("avrdude"):
            image = build_hex(board, Path(folder))
            device = ["-p", target.mcu, "-c", target.programmer, "-P", port, "-b", _BOOTLOADER_BAUD]
            # -D: a bootloader erases page by page, and the Mega's refuses a chip erase.
            run_tool("avrdude", [*device, "-D", "-U", f"flash:w:{image}:i"], check_port)
        else:
            raise FirmwareError(
                "Neither arduino-cli nor avrdude was found. On Windows, install the Arduino IDE 2 "
                "and start it once. On Debian: `sudo apt install avrdude gcc-avr avr-libc "
                "arduino-core-avr`. Or open {sketch} in any Arduino IDE and press Upload.",
                sketch=SKETCH,
            )
