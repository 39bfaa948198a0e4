"""The engine that a job needs. Those that need SciPy load only then."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Protocol

import numpy as np

from realtime.engine import Engine
from realtime.multifocal.results import N_RECORDED
from vepscope.analysis.job import Job
from vepscope.errors import VepscopeError

if TYPE_CHECKING:
    from collections.abc import Iterable

    from acquisition.types import Floats, Mark
    from realtime.multifocal.engine import Design
    from realtime.multifocal.norms import FieldNorms
    from realtime.results import Result
    from stimulus import protocol as protocols


class AnyEngine(Protocol):
    """What a run needs of an engine. `Engine` says what each member means."""

    missed_news: bool

    @property
    def n_samples(self) -> int: ...
    @property
    def mains_hz(self) -> tuple[int, ...]: ...
    def add_marks(self, marks: Iterable[Mark]) -> None: ...
    def push(self, samples: Floats) -> None: ...
    def finish(self) -> None: ...
    def has_new_sweep(self) -> bool: ...
    def results(self) -> list[Result]: ...
    def recent_eeg(self) -> Floats: ...


def make_engine(job: Job, warnings: list[str]) -> AnyEngine:
    protocol = job.protocol
    if protocol and protocol.multifocal:
        from realtime.multifocal.engine import FieldEngine

        blocks = {int(code) for code in job.settings.groups}
        norms = _field_norms(job, protocol, warnings)
        return FieldEngine(job.settings, field_design(protocol, job.rate_hz, blocks, norms))
    if protocol and protocol.kind == "ssvep":
        from stimulus.schedule import target_rates_hz
        from vepscope.research.ssvep.live import SsvepEngine

        # Each frame is a step of its own, so the rate is the screen's.
        return SsvepEngine(job.settings, target_rates_hz(protocol, job.rate_hz), protocol.run_s)
    if job.overlap:
        from realtime.overlap.engine import OverlapEngine

        return OverlapEngine(job.settings)
    return Engine(job.settings)


def field_design(
    protocol: protocols.Protocol,
    rate_hz: float,
    blocks: set[int] | None = None,
    norms: FieldNorms | None = None,
) -> Design:
    """What a multifocal protocol shows in `blocks`, or in all its blocks, as plain data."""
    from realtime.multifocal.engine import Design
    from realtime.multifocal.results import Place
    from stimulus.dartboard import sectors
    from stimulus.schedule import plan_blocks
    from stimulus.sequences import run_events

    table = protocol.multifocal
    assert table and protocol.field_deg
    columns = np.array(table.shown_sectors) - 1
    board = sectors(table.layout, protocol.field_deg)
    return Design(
        table.mode,
        rate_hz,
        tuple(Place(**asdict(board[column])) for column in columns),
        {
            block.number: (block.eye, run_events(protocol, block.eye, block.run)[:, columns])
            for block in plan_blocks(protocol)
            if blocks is None or block.number in blocks
        },
        max(0.3, table.overlap_s) if protocol.is_concurrent else 0.0,
        protocol.turn_steps,
        norms,
    )


def _field_norms(job: Job, protocol: protocols.Protocol, warnings: list[str]) -> FieldNorms | None:
    """Another laboratory's session had its own screen and electrodes, and gets ours if asked."""
    from vepscope.archive.entry import ORIGIN
    from vepscope.norms.store import find_norms

    if job.norms is None and (job.recording.path / ORIGIN).is_file():
        return None
    band_hz, channels = job.settings.band_hz, job.settings.channels[:N_RECORDED]
    try:
        norms = find_norms(
            protocol,
            job.norms,
            simulated=job.simulated,
            rate_hz=job.rate_hz,
            band_hz=band_hz,
            channels=channels,
        )
    except (VepscopeError, OSError) as error:
        if job.norms:
            raise
        warnings.append(f"The laboratory's norms cannot be read. {error}")
        return None
    return norms.field if norms else None
