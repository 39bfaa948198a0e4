"""The map at a real signal-to-noise ratio: 4 minutes per eye would give about 2.5."""

from dataclasses import replace

import numpy as np
import pytest

from realtime.multifocal.change import change_since
from realtime.multifocal.engine import FieldEngine
from realtime.multifocal.norms import build_norms, misfits
from realtime.multifocal.pooling import Allowance, Deviations
from realtime.multifocal.reading import read_field
from realtime.multifocal.stopping import with_time_needed
from realtime.robust import outliers
from stimulus.dartboard import sectors
from stimulus.screen import Screen
from tests.doubles import fields
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.paradigms.multifocal.engine import field_design, scan_out_ms
from vepscope.paradigms.multifocal.patient import affected

BOARD = sectors("clinical-60", 44.5)
PROTOCOL = fields.field_protocol(seconds=60, eyes=("right", "left"))
ARCUATE = {*range(25, 31), *range(37, 43)}


def recording(waves_uv, seed=0, noise_uv=2.5, real=None):
    made, rng = fields.record_field(PROTOCOL, waves_uv, adapts=True), np.random.default_rng(seed)
    if real is not None:
        return replace(made, uv=made.uv + fields.real_noise(real, len(made.uv), rng) / 4)
    return replace(made, uv=made.uv + rng.normal(0, noise_uv, made.uv.shape))


def waves(anatomy=1, p100_ms=100, **changes):
    return fields.patient_waves(Patient(p100_ms, anatomy=anatomy, **changes), PROTOCOL)


def marked(field, plot, eye):
    return {n for c in field.clusters if (c.plot, c.eye) == (plot, eye) for n in c.sectors}


@pytest.fixture(scope="module")
def healthy():
    return [recording(waves(n, 96 + n), n).field() for n in range(8)]


@pytest.fixture(scope="module")
def norms(healthy):
    return build_norms("test", healthy)


@pytest.mark.parametrize(("late", "late_ms"), [("right", 60), ("right", 100), ("left", 80)])
def test_a_very_late_eye_is_called_late_by_that_much_and_not_small(data, late, late_ms):
    alike = waves()["left"]
    shown = {"right": alike, "left": alike, late: np.roll(alike, late_ms, axis=1)}
    field = recording(shown, real=fields.resting_eeg(data)[late_ms % 3]).field()
    sign = 1 if late == "right" else -1
    delays_ms = [pair.delay_ms for pair in field.between_eyes if pair.delay_ms is not None]
    assert np.median(delays_ms) == pytest.approx(sign * late_ms, abs=2)
    assert field.of_eye(late).latency_ms == pytest.approx(100 + late_ms, abs=3)
    own_ms = [s.latency_ms for s in field.of_eye(late).sectors if s.latency_ms]
    assert np.median(own_ms) == pytest.approx(100 + late_ms, abs=3)
    assert {(c.plot, c.eye) for c in field.clusters} == {("delay", late)}


@pytest.mark.parametrize("person", range(4))
def test_without_norms_the_fellow_eye_shows_an_arcuate_loss_in_real_noise(data, person):
    real = fields.resting_eeg(data)[person]
    field = recording(waves(person, defect="arcuate", defect_depth=0.85), person, real=real).field()
    assert field.norms is None
    assert len(marked(field, "ratio", "right") & ARCUATE) >= 8
    assert {(c.eye, c.hemifield) for c in field.clusters} == {("right", "upper")}
    assert recording(waves(person), person, real=real).field().clusters == ()


def test_a_blind_eye_is_small_everywhere_and_its_fellow_nowhere():
    field = recording(waves(defect="axonal-loss", defect_depth=1)).field()
    assert len(marked(field, "ratio", "right")) >= 55
    assert {cluster.eye for cluster in field.clusters} == {"right"}
    assert field.of_eye("right").latency_ms is None


def test_the_false_alarm_rate_holds_for_the_map_as_a_whole():
    rng, allowance = np.random.default_rng(0), Allowance(0.5, 0.3, 0.4)
    draws = rng.multivariate_normal(np.zeros(60), np.eye(60) + allowance.covariance(BOARD), 400)
    maps = (Deviations({n + 1: (x, 1.0) for n, x in enumerate(row)}, allowance) for row in draws)
    found = [any(each.regions(BOARD, 0.1, (-1, 1)).values()) for each in maps]
    assert 0.04 <= np.mean(found) <= 0.13


def test_faint_sectors_are_pooled_but_never_across_the_horizontal():
    def found(numbers):
        values = {n: (-1.5 * (n in numbers), 1.0) for n in range(1, 61)}
        return set(Deviations(values, Allowance(0.1)).regions(BOARD, 0.02, (-1,))[-1])

    assert found(ARCUATE) == ARCUATE
    assert found({18, 30, 42, 54, 19, 31, 43, 55}) == set()


@pytest.mark.parametrize(
    ("defect", "depth", "plot"),
    [("both-delayed", 1, "{}_latency"), ("both-reduced", 0.7, "{}"), ("both-arcuate", 1, "{}")],
)
def test_what_both_eyes_share_shows_only_against_norms(norms, defect, depth, plot):
    field = recording(waves(20, defect=defect, defect_depth=depth)).field()
    assert field.clusters == ()
    for eye in ("right", "left"):
        damaged = set(np.flatnonzero(affected(defect, BOARD, eye)) + 1)
        assert len(marked(read_field(field, norms), plot.format(eye), eye) & damaged) >= 0.7 * len(
            damaged
        )


def test_a_cortex_that_folds_unlike_all_of_the_norms_is_no_damage():
    alike = [recording(waves(3), seed).field() for seed in range(5)]
    norms = build_norms("one folding", alike)
    size = np.linalg.norm(waves(3)["left"])
    n_marked = 0
    for anatomy in range(30, 38):
        odd = waves(anatomy, defect="odd-folding", defect_depth=1)
        odd = {eye: each * size / np.linalg.norm(odd["left"]) for eye, each in odd.items()}
        n_marked += bool(recording(odd, anatomy).field(norms).clusters)
    assert n_marked == 0


def test_an_outlier_is_found_among_the_healthy(healthy):
    assert misfits(healthy) == {}
    assert misfits([*healthy, recording(waves(9, 150)).field()]) == {8: "latency"}
    rng = np.random.default_rng(0)
    assert np.mean([outliers(rng.normal(size=20)).any() for _ in range(500)]) <= 0.03
    assert outliers(np.array([*rng.normal(size=18), 9, 9.5])).tolist() == [False] * 18 + [True] * 2


def test_each_sector_is_timed_from_when_the_screen_draws_it():
    screen = Screen(width_px=1920, height_px=1080, width_cm=48, height_cm=27, distance_cm=30)
    design = field_design(PROTOCOL, 60)
    later_ms = scan_out_ms(design.places, screen, 60)
    assert later_ms[50] == pytest.approx(-5.8, abs=0.4) == -later_ms[56]
    drawn = [
        np.interp(fields.FINE_MS - ms, fields.FINE_MS, fields.biphasic_uv()) for ms in later_ms
    ]
    made = recording(dict.fromkeys(("right", "left"), np.array(drawn)[..., None]), noise_uv=0.01)
    engine = FieldEngine(made.engine().settings, replace(design, scan_out_ms=later_ms))
    engine.add_marks(made.marks)
    engine.push(made.uv)
    engine.finish()
    assert np.ptp([s.latency_ms for s in made.field().eyes[0].sectors]) > 10
    assert np.ptp([s.latency_ms for s in engine.field().eyes[0].sectors]) < 3


def test_the_time_needed_follows_the_noise_and_not_the_damage(healthy):
    right, left = with_time_needed(
        recording(waves(defect="axonal-loss", defect_depth=1)).field().eyes, 6
    )
    assert right.needed_s == pytest.approx(left.needed_s, rel=0.3)
    snr = np.median([sector.snr for sector in left.sectors])
    assert left.needed_s + 60 == pytest.approx(60 * (36 - 1.5) / (snr**2 - 1.5), rel=0.25)
    silent = recording(waves(amplitude_uv=0)).field().eyes
    assert [eye.needed_s for eye in with_time_needed(silent, 2.5)] == [None, None]


def test_a_new_loss_is_a_change_and_moved_electrodes_are_none():
    then = recording(waves(), 1).field()
    moved = {eye: each * [0.9, 1.05, 0.85] for eye, each in waves(p100_ms=102).items()}
    same = change_since(then, recording(moved, 2).field(), "right")
    assert (same.smaller, same.larger, same.later, same.earlier) == ((),) * 4
    worse = recording(waves(defect="arcuate", defect_depth=0.85), 3).field()
    assert len(ARCUATE & {*change_since(then, worse, "right").smaller}) >= 9
    assert change_since(then, worse, "left").smaller == ()
    late = change_since(then, recording(waves(p100_ms=130), 4).field(), "left")
    assert (len(late.later), late.smaller, late.later_ms) == (60, (), pytest.approx(30, abs=2))
