"""Multifocal recordings with a known truth, made without the recorder. Benchmarks use them too."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import signal

from acquisition.files import open_recording
from acquisition.types import Mark
from realtime.multifocal.engine import FieldEngine
from realtime.settings import Settings
from stimulus.dartboard import sectors
from stimulus.schedule import make_schedule, plan_blocks
from stimulus.sequences import run_events
from vepscope.paradigms.defaults.virtual_patient.cortex import RESPONSE_S
from vepscope.paradigms.multifocal.engine import field_design
from vepscope.paradigms.multifocal.patient import (
    FIELD_CHANNELS,
    SectorResponses,
    adaptation,
)
from vepscope.storage.settings_files import load_protocol

SFREQ_HZ = 250
FINE_MS = np.arange(round(RESPONSE_S * 1000)) * 1.0
_REST = 2 * SFREQ_HZ
_PZ, _OZ_PO7_PO8 = 4, [6, 5, 7]


def field_protocol(name="multifocal", seconds=30, runs=1, eyes=("right",), **table):
    protocol = load_protocol(name)
    changes = {"run_s": seconds, "runs": runs, "eyes": eyes}
    changes["multifocal"] = protocol.multifocal.model_dump() | table
    return type(protocol).model_validate(protocol.model_dump() | changes)


@cache
def resting_eeg(data, reference=_PZ):
    """Each person's unfiltered Oz, PO7 and PO8. Pz is the nearest that they have to the inion."""
    people = []
    for path in sorted((data / "rest-unicorn-xdf").glob("*.xdf")):
        recording = open_recording(path)
        samples = recording.read(5 * SFREQ_HZ, recording.n_samples)
        people.append(samples[:, _OZ_PO7_PO8] - samples[:, [reference]])
    return people


def real_noise(eeg_uv, n_samples, rng):
    """From a random start, forward and backward in turn, since the recordings are short."""
    there_and_back = np.vstack([eeg_uv, eeg_uv[::-1]])
    places = rng.integers(len(there_and_back)) + np.arange(n_samples)
    return rng.choice([-1, 1]) * np.take(there_and_back, places, axis=0, mode="wrap")


def patient_waves(patient, protocol):
    places = sectors(protocol.multifocal.layout, protocol.field_deg)
    responses = SectorResponses(patient, places)
    return {eye: responses.waves_uv(eye, FINE_MS) for eye in protocol.eyes}


@dataclass
class FieldRecording:
    protocol: object
    uv: np.ndarray
    marks: list

    def engine(self, norms=None):
        settings = Settings(
            SFREQ_HZ, FIELD_CHANNELS[: self.uv.shape[1]], {}, band_hz=self.protocol.analysis.band_hz
        )
        rate_hz = make_schedule(self.protocol, 60).rate_hz
        return FieldEngine(settings, field_design(self.protocol, rate_hz, norms=norms))

    def field(self, norms=None):
        engine = self.engine(norms)
        engine.add_marks(self.marks)
        engine.push(self.uv)
        engine.finish()
        return engine.field()

    def first_runs(self, count):
        blocks = {str(b.number) for b in plan_blocks(self.protocol) if b.run <= count}
        return replace(self, marks=[m for m in self.marks if m.label.split(":")[0] in blocks])


def record_field(protocol, waves_uv, *, adapts=False, late_share=0.0, unseen=None, seed=0):
    """`waves_uv[eye]` is (n_sectors, n_fine_times, n_channels). There is no noise.

    Steps whose sample lies in the range `unseen` give no response.
    """
    rng = np.random.default_rng(seed)
    period = make_schedule(protocol, 60).period_frames
    marks, pieces = [], []
    for block in plan_blocks(protocol):
        events, waves = run_events(protocol, block.eye, block.run), waves_uv[block.eye]
        frames = np.cumsum(period + (rng.random(len(events)) < late_share))
        at_ms = np.round(frames * 1000 / 60).astype(int) + 1000
        sizes = events.astype(np.float32)
        if adapts:
            last_ms = np.maximum.accumulate(np.where(events, at_ms[:, None], -(10**6)), axis=0)
            sizes[1:] *= adaptation((at_ms[1:, None] - last_ms[:-1]) / 1000)
        first = sum(map(len, pieces))
        samples = np.round(at_ms * SFREQ_HZ / 1000).astype(int)
        marks += [
            Mark("stimulus", first + int(sample), f"{block.number}:{step}")
            for step, sample in enumerate(samples, start=1)
        ]
        if unseen:
            sizes[(first + samples >= unseen.start) & (first + samples < unseen.stop)] = 0
        # Each response starts at its mark, so that the truth is exact.
        coarse = waves[:, :: 1000 // SFREQ_HZ].astype(np.float32)
        each = (sizes @ coarse.reshape(len(coarse), -1)).reshape(len(sizes), *coarse.shape[1:])
        piece = np.zeros((samples[-1] + _REST, waves.shape[2]))
        for lag in range(coarse.shape[1]):
            piece[samples + lag] += each[:, lag]
        pieces.append(piece)
    return FieldRecording(protocol, np.vstack(pieces), marks)


def biphasic_uv():
    """A wave of 1 µV from trough to peak, on `FINE_MS`."""
    wave = np.exp(-0.5 * ((FINE_MS - 105) / 13) ** 2) - 0.7 * np.exp(
        -0.5 * ((FINE_MS - 75) / 10) ** 2
    )
    wave -= 0.3 * np.exp(-0.5 * ((FINE_MS - 150) / 20) ** 2)
    return wave / np.ptp(wave)


def as_filtered(waves_uv, times_ms, band_hz):
    """What the band-pass makes of (..., n_fine_times) waves, at `times_ms`."""
    padded = np.pad(waves_uv, [*[(0, 0)] * (waves_uv.ndim - 1), (2000, 2000)])
    filtered = signal.sosfiltfilt(signal.butter(2, band_hz, "band", fs=1000, output="sos"), padded)
    return filtered[..., 2000 + np.round(times_ms).astype(int)]
