"""From a frame's last byte to the pins, in simulated clock cycles.

The baseline is the same sketch with eight digitalWrite calls in place of its port writes.
Run with `python -m benchmarks.pins`.
"""

import random
import statistics
import tempfile
from pathlib import Path

from acquisition.serial_frames import Kind, encode
from firmware.boards import CLOCK_HZ, BoardName
from firmware.build import SKETCH
from firmware.simulator import trace

FIRST_PIN: dict[BoardName, int] = {"mega": 22, "uno": 2}
N_WORDS = 2000


def measure(board: BoardName, sketch: Path) -> tuple[list[float], list[float]]:
    """Return, per word, the µs from last byte to last line and from first line to last."""
    draw = random.Random(0)
    frames = b"".join(encode(Kind.SET, draw.randrange(256)) for _ in range(N_WORDS))
    cycles_by_frame: dict[int, list[int]] = {}
    word = 0
    for step in trace(board, frames, sketch=sketch).steps:
        if step.word != word:
            cycles_by_frame.setdefault(step.byte_cycle, []).append(step.cycle)
        word = step.word
    us_per_cycle = 1e6 / CLOCK_HZ
    delays_us = [(cycles[-1] - end) * us_per_cycle for end, cycles in cycles_by_frame.items()]
    skews_us = [(cycles[-1] - cycles[0]) * us_per_cycle for cycles in cycles_by_frame.values()]
    return delays_us, skews_us


def write_baseline(board: BoardName, folder: Path) -> Path:
    source = SKETCH.read_text()
    if source.count("setLines(value);") != 1:
        raise RuntimeError("The sketch has changed: update how the baseline is made from it.")
    calls = f"for (int i = 7; i >= 0; i--) digitalWrite({FIRST_PIN[board]} + i, value >> i & 1);"
    baseline = folder / "baseline.ino"
    baseline.write_text(source.replace("setLines(value);", calls))
    return baseline


def main() -> None:
    print(f"Last byte to pins in µs, {N_WORDS} random words in simavr (budget: 20)")
    print(f"{'board':6}{'method':18}{'median':>8}{'worst':>8}{'worst skew':>12}")
    with tempfile.TemporaryDirectory() as folder:
        for board in FIRST_PIN:
            baseline = write_baseline(board, Path(folder))
            for method, sketch in (("vepscope", SKETCH), ("8 × digitalWrite", baseline)):
                delays_us, skews_us = measure(board, sketch)
                print(
                    f"{board:6}{method:18}{statistics.median(delays_us):8.2f}"
                    f"{max(delays_us):8.2f}{max(skews_us):12.2f}"
                )


if __name__ == "__main__":
    main()
