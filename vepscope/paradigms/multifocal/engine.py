"""Solve a dartboard's sectors."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from acquisition.messages import Message, joined
from acquisition.types import Floats
from realtime.multifocal.engine import Design, FieldEngine
from realtime.multifocal.filtering import is_filter
from realtime.multifocal.norms import FieldNorms
from realtime.multifocal.results import N_RECORDED, SECTOR_SIGNIFICANCE, EyeField, Field, Place
from realtime.results import Result
from stimulus.dartboard import sectors
from stimulus.protocol import Protocol
from stimulus.schedule import plan_blocks
from stimulus.screen import Screen
from stimulus.sequences import run_events
from vepscope.errors import VepscopeError
from vepscope.paradigms.defaults import engine as averaging
from vepscope.paradigms.interface.findings import EYES, Analysis, Found
from vepscope.paradigms.interface.job import Job
from vepscope.paradigms.multifocal.sector_order import as_steps as as_steps
from vepscope.storage.entry import ORIGIN
from vepscope.storage.norms import find_norms

_DRAWING_SHARE = 0.96  # Of a frame: 1080 of the 1125 lines of a usual picture signal.
_OVERLAP = Message(
    "The responses overlap, so a latency holds only within one period of {period_ms:.0f} ms. It is "
    "not set against the limits for slow reversals."
)
_DOUBTS = {
    "artefact": Message(
        "The largest wave comes with each stimulus, with one sign in all sectors, as a trigger's "
        "crosstalk does. It may be no response at all: trust no verdict or size of this eye."
    ),
    "polarity": Message(
        "The pooled wave is upside down, so no P100 is given. The active and reference leads may "
        "be swapped, or the list of sectors may run the other way round."
    ),
}
_FILTERED = Message(
    "Each sector's trace and latency are those of {method}. The test for a response, the sizes and "
    "the maps come from the unfiltered responses."
)


def make_engine(job: Job, warnings: list[str]) -> FieldEngine:
    assert job.protocol
    blocks = {int(code) for code in job.settings.groups}
    norms = _field_norms(job, job.protocol, warnings)
    design = field_design(job.protocol, job.rate_hz, set() if job.sectors_shown else blocks, norms)
    if shown := job.sectors_shown:
        numbers, groups = job.protocol.shown_sectors, job.settings.groups
        runs = {n: (str(groups[str(n)].eye), np.c_[list(shown[n])] == numbers) for n in blocks}
        design = replace(design, blocks=runs)
    if job.as_first_released:
        design = replace(design, fixed_windows=True)
    elif job.session and job.session.rig.screen.vsync:
        later_ms = scan_out_ms(design.places, job.session.rig.screen, job.session.refresh_hz)
        design = replace(design, scan_out_ms=later_ms)
    if is_filter(job.settings.method):
        warnings.append(Message(_FILTERED, method=job.settings.method))
    return FieldEngine(job.settings, design)


def scan_out_ms(places: Sequence[Place], screen: Screen, refresh_hz: float) -> tuple[float, ...]:
    """A screen draws from the top down. The photodiode's patch, at mid height, is time zero."""
    ms_per_cm = 1000 / refresh_hz * _DRAWING_SHARE / screen.height_cm
    return tuple(
        -ms_per_cm
        * screen.offset_cm((place.inner_deg + place.outer_deg) / 2)
        * math.sin(math.radians((place.start_deg + place.stop_deg) / 2))
        for place in places
    )


def read(engine: FieldEngine, job: Job) -> Found:
    field = engine.field()
    warnings = [text for eye in field.eyes for text in _field_warnings(eye)]
    for eye in field.pooled:
        warnings += [joined(": ", [EYES[eye.eye], _DOUBTS[f]]) for f in eye.flags if f in _DOUBTS]
    if any(eye.peaks for eye in field.pooled):
        warnings.append(Message(_OVERLAP, period_ms=1000 / field.rate_hz))
    return Found(
        findings={"field": field},
        summaries=tuple(_summary(field, eye) for eye in field.eyes),
        warnings=tuple(warnings),
        is_empty=not field.eyes,
    )


def unused(method: str | None, max_sweeps: int | None, n_channels: int) -> list[str]:
    warnings: list[str] = []
    if method and not is_filter(method):
        warnings.append(Message(averaging.NOT_USED, method=method))
    if max_sweeps:
        warnings.append(Message("A multifocal test has no sweeps, so --max-sweeps is not used."))
    if n_channels > N_RECORDED:
        warnings.append(
            Message("The first three channels are mapped. Name others with --channels.")
        )
    return warnings


def fingerprint(analysis: Analysis) -> Floats:
    eyes = analysis.findings["field"].eyes
    return np.concatenate([[], *(sector.waveform_uv for eye in eyes for sector in eye.sectors)])


def field_design(
    protocol: Protocol,
    rate_hz: float,
    blocks: set[int] | None = None,
    norms: FieldNorms | None = None,
) -> Design:
    """What a multifocal protocol shows in `blocks`, or in all its blocks, as plain data."""
    table = protocol.multifocal
    assert table and protocol.field_deg
    columns = np.array(table.shown_sectors) - 1
    board = sectors(table.layout, protocol.field_deg)
    return Design(
        mode=table.mode,
        rate_hz=rate_hz,
        places=tuple(Place(**asdict(board[column])) for column in columns),
        blocks={
            block.number: (block.eye, run_events(protocol, block.eye, block.run)[:, columns])
            for block in plan_blocks(protocol)
            if blocks is None or block.number in blocks
        },
        adapting_s=max(0.3, table.overlap_s) if protocol.is_concurrent else 0.0,
        turn_steps=protocol.turn_steps,
        norms=norms,
        stop_snr=table.stop_snr,
    )


def _field_norms(job: Job, protocol: Protocol, warnings: list[str]) -> FieldNorms | None:
    """Another laboratory's session had its own screen and electrodes, and gets ours if asked."""
    if job.norms is None and (job.sectors_shown or (job.recording.path / ORIGIN).is_file()):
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
            session=job.recording.path,
            rig=job.session.rig if job.session else None,
        )
    except (VepscopeError, OSError) as error:
        if job.norms:
            raise
        warnings.append(Message("The laboratory's norms cannot be read. {cause}", cause=error))
        return None
    return norms.field if norms else None


def _field_warnings(eye: EyeField) -> list[str]:
    lost_s = sum(eye.rejected_s.values())
    warnings = [Message("Too little was recorded for a map.")] * (not eye.sectors)
    for name in eye.poor_channels:
        warnings.append(
            Message("Channel {name} is dead or noisy, so healthy sectors may seem weak.", name=name)
        )
    if lost_s > eye.recorded_s / 2:
        cause = max(eye.rejected_s, key=eye.rejected_s.__getitem__)
        total_s = lost_s + eye.recorded_s
        warnings.append(
            Message(
                "{lost_s:.0f} of {total_s:.0f} s were rejected, most for {cause}.",
                lost_s=lost_s,
                total_s=total_s,
                cause=Message(cause),
            )
        )
    return [joined(": ", [EYES[eye.eye], text]) for text in warnings]


def _summary(field: Field, eye: EyeField) -> Result:
    """For programs that read one result per eye. Only a sequential test pools its sectors."""
    p_value = min([1.0, *(sector.p_value * len(eye.sectors) for sector in eye.sectors)])
    head = Result.empty((eye.eye, "dartboard"), "best", "regression")
    if pooled := field.pooled_of(eye.eye):
        return replace(
            head,
            channel=pooled.channel,
            response_present=pooled.responds,
            p_value=pooled.whole.p_value,
            peaks=pooled.peaks,
            main_peak="P100",
            flags=pooled.flags,
            times_ms=pooled.times_ms,
            waveform_uv=pooled.waveform_uv,
        )
    return replace(head, response_present=p_value <= SECTOR_SIGNIFICANCE, p_value=p_value)
