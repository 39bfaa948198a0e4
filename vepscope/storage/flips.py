"""The record of each flip: its trigger word, and its row in the frame log."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

from acquisition import labels, lines
from acquisition.append_file import whole_lines
from stimulus.player import Frame
from stimulus.protocol import Protocol
from vepscope.errors import VepscopeError

T = TypeVar("T")

LOG_HEADER = b"take\ttime_s\tphase\tblock\tchanges\tword\tevent\tlate\tword_lost\n"
_END_OF_BLOCK = "block-end"
DISCARD = "block-discarded"


class Flip(NamedTuple):
    """
    Attributes
    ----------
    take : 1, and one more after each resume. Each take has a clock of its own.
    changes : how often the picture has changed in this block.
    event : `stimulus` at time zero of a sweep, `block-end` on a block's last frame,
        `block-discarded` when the operator has asked to repeat it, else `-`.
    late : the frame, or its trigger, came too late to trust.
    word_lost : the Arduino has just said that it missed a word within the last second.
    """

    take: int
    time_s: float
    phase: str
    block: int
    changes: int
    word: int
    event: str
    late: bool
    word_lost: bool = False

    @classmethod
    def of(cls, frame: Frame, take: int, time_s: float, word: int, late: bool) -> "Flip":
        event = "stimulus" if frame.is_stimulus else _END_OF_BLOCK if frame.completes_block else "-"
        event = DISCARD if frame.discards_block else event
        block = frame.block.number
        return cls(take, time_s, frame.phase, block, frame.changes, word, event=event, late=late)

    def row(self) -> bytes:
        return (
            f"{self.take}\t{self.time_s:.6f}\t{self.phase}\t{self.block}\t{self.changes}\t"
            f"{self.word}\t{self.event}\t{int(self.late)}\t{int(self.word_lost)}\n"
        ).encode()


def take_tag(seed: int, take: int) -> int:
    return zlib.crc32(f"{seed} {take}".encode()) % (1 << labels.TAG_BITS)


def trigger_word(frame: Frame, tag: int, protocol: Protocol | None = None) -> int:
    """Only sectors that come one at a time need the `protocol`."""
    if frame.phase != "stimulus":
        return lines.IDLE
    block = frame.block
    number, place = divmod(frame.changes, labels.NIBBLES)
    sector, strobe = 0, False
    if protocol:
        sector, strobe = protocol.stimulus.sector_lines(protocol, frame, number * labels.NIBBLES)
    label = labels.Label(block.eye == "left", block.number, number, sector, tag)
    timing = lines.STIMULATING | lines.CONTRAST * (frame.changes % 2) | lines.SECTOR * strobe
    return timing | labels.encode(label)[place] << lines.LABEL_SHIFT


def event_code(block: int, changes: int, protocol: Protocol | None) -> str:
    """A stimulus's code: its block's number, and in a sequence the step, counted from 1."""
    return f"{block}:{changes}" if protocol and protocol.stimulus.numbers_steps else str(block)


def read_log(path: Path) -> list[Flip]:
    return read_rows(path, _flip_from)


def _flip_from(cells: list[str]) -> Flip:
    take, time_s, phase, block, changes, word, event, late, word_lost = cells
    shown = int(take), float(time_s), phase, int(block), int(changes), int(word)
    return Flip(*shown, event=event, late=late == "1", word_lost=word_lost == "1")


def read_rows(path: Path, parse: Callable[[list[str]], T]) -> list[T]:
    """Each whole row of a log below its header. `parse` raises ValueError for a damaged one."""
    rows = []
    for number, line in enumerate(whole_lines(path.read_bytes()).splitlines()[1:], start=2):
        try:
            rows.append(parse(line.decode().split("\t")))
        except ValueError:
            raise VepscopeError(
                "Line {number} of {path} is damaged. Restore the file from a copy.",
                number=number,
                path=path,
            ) from None
    return rows


def progress(path: Path) -> tuple[int, int]:
    """The last take and the last completed block in a frame log, each 0 if there is none."""
    content = whole_lines(path.read_bytes())

    def row_at(position: int) -> list[bytes]:
        return content[content.rfind(b"\n", 0, position) + 1 : position].split(b"\t")

    take = row_at(len(content) - 1)[0]
    end = content.rfind(f"\t{_END_OF_BLOCK}\t".encode())
    discard = content.rfind(f"\t{DISCARD}\t".encode())
    n_done = int(row_at(max(end, discard))[3]) - (discard > end) if max(end, discard) >= 0 else 0
    if (finished := content.rfind(b"\tfinished\t")) > max(end, discard):  # Runs may be skipped.
        n_done = int(content[finished:].split(b"\t")[2])
    return int(take) if take.isdigit() else 0, n_done
