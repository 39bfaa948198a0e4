"""BIOPAC's own .acq files, through bioread."""

import io
import math
import re
from collections import Counter
from pathlib import Path
from typing import Any, BinaryIO

from acquisition.errors import AcquisitionError
from acquisition.files.assembly import assemble, event_label, gap_before
from acquisition.files.channels import biopac_channels
from acquisition.files.library import fenced
from acquisition.files.mixed_rates import at_fastest_rate
from acquisition.files.unpacking import inflate
from acquisition.limits import MAX_CHANNELS, check_signal, check_size
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.types import Mark

# bioread builds a table as long as the cycle in which the channels' samples interleave.
_MAX_CYCLE = 1 << 16
# bioread's search for the channels' types passes one place up to four times for each channel.
_MAX_VISITS = 5 * MAX_CHANNELS


class _LoopGuard(io.BufferedReader):
    """Stops bioread from reading a header of length 0 as often as a damaged count tells it to."""

    def __init__(self, raw: io.FileIO) -> None:
        super().__init__(raw)
        self._visits: Counter[int] = Counter()

    def seek(self, target: int, whence: int = io.SEEK_SET, /) -> int:
        self._visits[target] += 1
        if self._visits[target] > _MAX_VISITS:
            raise ValueError(Message("its headers run in a circle"))
        return super().seek(target, whence)


def open_acq(path: Path) -> Recording:
    from bioread.data_reader import DataReader
    from bioread.reader import Reader

    check_size(path)
    with fenced(path, Message("a BIOPAC file"), "bioread"), _LoopGuard(io.FileIO(path)) as file:
        reader = Reader(file)
        # bioread's public calls lose the reader when a journal is damaged: they raise an
        # AttributeError while wording their message. What was read before it is sound.
        try:
            reader._read_headers()
        except Exception as error:
            reader.read_errors.append(str(error))
        if reader.datafile is None:
            raise ValueError(Message("its header is unreadable"))
        if reader.is_compressed and not reader.channel_compression_headers:
            raise ValueError(Message("its compressed signals cannot be found"))
        stored = reader.datafile.channels
        check_signal(path, len(stored))
        _check_packing(reader, file, path)
        warnings = _fit_to_file(reader, path)
        DataReader(file, reader.datafile, reader.data_start_offset).read_data()
        signals = [channel.data for channel in stored]
        channels = biopac_channels(
            [channel.name for channel in stored],
            [channel.units for channel in stored],
            [channel.order_num for channel in stored],
        )
    if reader.event_markers is None:
        warnings.append(
            Message(
                "The file's markers are unreadable, so joins between its segments are not marked. "
                "The signals were kept."
            )
        )
    elif reader.read_errors:
        warnings.append(Message("The file's journal is damaged. The signals were kept."))

    fastest = min(channel.frequency_divider for channel in stored)
    strides = [channel.frequency_divider / fastest for channel in stored]
    n_samples = max(len(s) for s, stride in zip(signals, strides, strict=True) if stride == 1)
    sfreq_hz = float(f"{reader.samples_per_second / fastest:.10g}")
    read = at_fastest_rate(channels, signals, strides)
    marks = _marks(reader.event_markers or [], fastest, n_samples)
    return assemble(path, channels, sfreq_hz, n_samples, read, marks=marks, warnings=warnings)


def _check_packing(reader: Any, file: BinaryIO, path: Path) -> None:
    """bioread unpacks a channel whole, whatever its header says of its length."""
    n_bytes = 0
    for header in reader.channel_compression_headers if reader.is_compressed else ():
        file.seek(header.compressed_data_offset)
        n_bytes += len(inflate(file.read(header.compressed_data_len), path, n_bytes))


def _fit_to_file(reader: Any, path: Path) -> list[str]:
    """Shorten the channels of a file that was cut, to the whole cycles that it holds."""
    stored = reader.datafile.channels
    cycle = math.lcm(*(channel.frequency_divider for channel in stored))
    if cycle > _MAX_CYCLE or any(c.frequency_divider < 1 or c.point_count < 0 for c in stored):
        raise ValueError(Message("its channel headers make no sense"))
    n_bytes = path.stat().st_size - reader.data_start_offset
    if reader.is_compressed or reader.data_length <= n_bytes:
        return []
    n_cycles = n_bytes // sum(c.sample_size * cycle // c.frequency_divider for c in stored)
    if n_cycles == 0:
        raise AcquisitionError("{path} ends before its first sample. Copy it again.", path=path)
    for channel in stored:
        channel.point_count = min(
            channel.point_count, n_cycles * cycle // channel.frequency_divider
        )
    return [
        Message(
            "The file is cut short: {n_bytes:.0%} of its samples remain.",
            n_bytes=n_bytes / reader.data_length,
        )
    ]


def _marks(markers: list[Any], divider: int, n_samples: int) -> list[Mark]:
    marks = []
    for index, marker in enumerate(markers):
        sample = round(marker.sample_index / divider)
        text = marker.text.strip()
        # Old revisions have no marker types.
        if marker.type_code == "apnd" or (not marker.type_code and re.match(r"Segment \d", text)):
            if 0 < sample < n_samples:
                marks.append(gap_before(sample))
        elif marker.type_code == "cmlb":
            ends = (m.sample_index / divider for m in markers[index:] if m.type_code == "cmle")
            length = math.ceil(next(ends, n_samples)) - sample
            marks.append(Mark("bad", sample, "gap", max(length, 1)))
        elif marker.type_code != "cmle":
            marks.append(Mark("stimulus", sample, event_label(text)))
    return marks
