"""How the virtual patient's cortex answers a dartboard's sectors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from acquisition.types import Floats
from stimulus.dartboard import Sector
from stimulus.protocol import Protocol
from vepscope.errors import VepscopeError
from vepscope.paradigms.defaults.virtual_patient.cortex import Cortex
from vepscope.paradigms.defaults.virtual_patient.defects import DEFECTS, FULL_DELAY_MS, Defect
from vepscope.paradigms.defaults.virtual_patient.patient import Patient

# 4 cm above the inion, and 4 cm to its left and right, each against the inion.
FIELD_CHANNELS = ("Mid", "Left", "Right")
# A rested sector's response, as a share of the whole field's. In 4 minutes it gives a median SNR
# near 2.5.
_SECTOR_SHARE = 0.11
# Right after a stimulus this share of the response is left, and it comes back in about this long.
_ADAPTED_SHARE, _RECOVERY_S = 0.2, 0.4
# Centre in ms from the main peak, width in ms, and height.
_WAVES = np.array([(-30, 10, -0.4), (0, 13, 0.6), (42, 20, -0.19)])
# Standard deviations. Those of size are of its logarithm to base 10.
_PERSON_SIZE, _FOLD_SIZE, _EYE_SIZE = 0.12, 0.15, 0.05
_FOLD_DEG, _FOLD_MS, _EYE_MS = 25.0, 4.0, 1.5
_WHOLE_EYE_SIZE, _WHOLE_EYE_MS = 0.025, 1.0
# Odd folding: the SDs of a further change of size and direction, smooth over neighbours.
_ODD_SIZE, _ODD_DEG = 0.15, 60.0
# Poor fixation: the gaze wanders by this much, and a sector narrower than that is blurred.
_WANDER_DEG = 2.0


def against_inion(patient: Patient) -> Patient:
    """Electrodes 4 cm apart share much of their noise, and so record about half of it."""
    return replace(patient, background_uv=patient.background_uv / 2, alpha_uv=patient.alpha_uv / 2)


def adaptation(since_s: Floats) -> Floats:
    """The share of a rested response that comes `since_s` after the last stimulus."""
    return 1 - (1 - _ADAPTED_SHARE) * np.exp(-since_s / _RECOVERY_S)


class SectorResponses:
    """One person's folding of the cortex, which both eyes share, and their defect."""

    def __init__(self, patient: Patient, places: tuple[Sector, ...]) -> None:
        self._patient = patient
        self._places = places
        rng = np.random.default_rng([patient.anatomy, 3])
        count = len(places)
        middle = np.radians([(place.start_deg + place.stop_deg) / 2 for place in places])
        # The calcarine's banks face each other, so the upper and lower fields have opposite
        # polarity. Near the horizontal meridian the cortex faces sideways, and the midline sees
        # little of it.
        facing = np.arctan2(1.5 * np.sin(middle), np.cos(middle))
        facing += np.radians(rng.normal(0, _FOLD_DEG, count))
        odd = patient.defect_depth * (patient.defect == "odd-folding")
        odd_size, odd_turn = odd * _smooth(places, np.random.default_rng([patient.anatomy, 7]))
        facing += np.radians(_ODD_DEG * odd_turn)
        midline, sideways = -np.sin(facing), np.cos(facing)
        sides = [0.35 * midline + 0.5 * sideways, 0.35 * midline - 0.5 * sideways]
        size = 10 ** (rng.normal(0, _PERSON_SIZE) + rng.normal(0, _FOLD_SIZE, count))
        size_uv = size * 10 ** (_ODD_SIZE * odd_size) * patient.amplitude_uv * _SECTOR_SHARE
        self._gains_uv = size_uv[:, None] * np.column_stack([midline, *sides])
        self._peaks_ms = patient.p100_ms + rng.normal(0, _FOLD_MS, count)
        self._eyes = {
            eye: (10 ** rng.normal(0, _EYE_SIZE, count), rng.normal(0, _EYE_MS, count))
            for eye in ("right", "left")
        }
        for sizes, later_ms in self._eyes.values():
            sizes *= 10 ** rng.normal(0, _WHOLE_EYE_SIZE)
            later_ms += rng.normal(0, _WHOLE_EYE_MS)

    def waves_uv(self, eye: str, times_ms: Floats) -> Floats:
        """(n_sectors, n_times, n_channels), each sector's rested response."""
        patient = self._patient
        size, later_ms = self._eyes[eye]
        depth = patient.defect_depth * affected(patient.defect, self._places, eye)
        if patient.defect in ("delay", "both-delayed"):
            later_ms = later_ms + FULL_DELAY_MS * depth
        else:
            size = size * (1 - depth)
        from_peak_ms = times_ms - (self._peaks_ms + later_ms)[:, None]
        centres_ms, widths_ms, heights = _WAVES.T
        waves = np.exp(-0.5 * ((from_peak_ms[..., None] - centres_ms) / widths_ms) ** 2) @ heights
        return waves[:, :, None] * (size[:, None] * self._gains_uv)[:, None]


def _smooth(places: Sequence[Sector], rng: np.random.Generator) -> Floats:
    """Two patterns of SD 1 over the field, in which neighbours are alike."""
    angles = np.radians([(place.start_deg + place.stop_deg) / 2 for place in places])
    points = np.array([place.ring for place in places]) * np.exp(1j * angles)
    blur = np.exp(-(np.abs(np.subtract.outer(points, points)) ** 2) / 3)
    return rng.standard_normal((2, len(places))) @ blur / np.linalg.norm(blur, axis=0)


def affected(defect: Defect, sectors: Sequence[Sector], eye: str) -> Floats:
    """How far each sector of this eye is damaged at a depth of 1. The manual lists the places."""
    if defect not in DEFECTS:
        raise VepscopeError(
            "A map does not show {defect}. Choose from: {names}.",
            defect=defect,
            names=", ".join(DEFECTS),
        )
    ring = np.array([sector.ring for sector in sectors])
    angle_deg = np.array([(sector.start_deg + sector.stop_deg) / 2 for sector in sectors])
    right_eye = eye == "right"
    arc = (angle_deg < 180) & (ring >= 4) & (ring <= 5)
    width_deg = np.array([sector.outer_deg - sector.inner_deg for sector in sectors])
    places = {
        "none": ring < 0,
        "odd-folding": ring < 0,
        "arcuate": right_eye & arc,
        "both-arcuate": arc,
        "nasal-step": right_eye & (angle_deg > 180) & (angle_deg < 240) & (ring >= 4),
        "quadrant": right_eye & (angle_deg > 90) & (angle_deg < 180),
        "central-scotoma": right_eye & (ring <= 2),
        "hemianopia": (angle_deg > 90) & (angle_deg < 270),
        "axonal-loss": right_eye & (ring > 0),
        "both-reduced": ring > 0,
        "delay": right_eye & (ring > 0),
        "both-delayed": ring > 0,
        "poor-fixation": right_eye * np.exp(-((width_deg / _WANDER_DEG) ** 2)),
    }
    return places[defect].astype(float)


def make_cortex(patient: Patient, protocol: Protocol, sfreq_hz: float) -> Cortex:
    responses = SectorResponses(patient, protocol.stimulus.sectors(protocol))
    return Cortex(
        responses.waves_uv, lambda changed, since_s, gaze: adaptation(since_s), protocol, sfreq_hz
    )


CHANNELS, wired = FIELD_CHANNELS, against_inion


OWN_DEFECTS = DEFECTS
