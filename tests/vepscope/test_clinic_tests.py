"""The standard VEP, half fields, the pattern ERG and acuity."""

import json
import shutil
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest
from pypdf import PdfReader

from benchmarks import perg_and_acuity
from realtime.acuity import find_limit
from stimulus.pictures import render_pictures
from stimulus.player import Player
from stimulus.schedule import make_schedule
from tests.doubles.rigs import protocol
from vepscope import Options, analyze
from vepscope.clinic.archive import exchange
from vepscope.clinic.archive.history import history
from vepscope.clinic.report.pdf import write_report
from vepscope.clinic.review.review import Review
from vepscope.gui.questions import QUESTIONS, in_order
from vepscope.paradigms import paradigm_of
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.paradigms.defaults.virtual_patient.waveforms import through
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage.archive import Archive
from vepscope.storage.placement import place
from vepscope.storage.settings_files import load_protocol

STORED = Path(__file__).parents[1] / "stored" / "kinds"


def session(path, chosen, sfreq_hz=250, seed=1, **patient):
    who = paradigm_of(chosen.kind).patient.wired(Patient(anatomy=seed, **patient))
    simulate(path, virtual_rig(sfreq_hz, chosen), chosen, who, seed)
    return path


def text_of(pdf):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(pdf).pages).split())


def departures(analysis):
    return {each["parameter"]: each["used"] for each in analysis.to_json()["deviations"]}


@pytest.mark.parametrize(
    ("kind", "peak", "at_ms", "more"),
    [
        ("reversal", "P100", 102, ()),
        ("onset", "C2", 127, ()),
        ("flash", "P2", 122, ("duration", "field")),
    ],
)
def test_a_standard_test_gives_the_plain_mean_and_departs_only_where_it_says(
    tmp_path, kind, peak, at_ms, more
):
    chosen = load_protocol(f"iscev-{kind}").model_copy(update={"eyes": ("right",)})
    analysis = analyze(session(tmp_path / "s", chosen, 1000, amplitude_uv=25))
    result = analysis.results[0]
    assert (analysis.band_hz, analysis.mains_hz, result.method, result.flags) == (
        (1, 100),
        (),
        "mean",
        (),
    )
    assert np.array_equal(result.waveform_uv, result.mean_uv)
    assert [run.n_sweeps >= 50 for run in result.by_run] == [True, True]
    assert result.peaks[peak].latency_ms == pytest.approx(at_ms, abs=5)
    assert result.auto_peaks[peak].latency_ms == pytest.approx(at_ms, abs=3)
    light = "flash strength" if kind == "flash" else "luminance"
    assert set(departures(analysis)) == {light, "impedance", *more}


def test_a_quick_test_lists_its_departures_and_the_report_prints_them(tmp_path):
    path = session(tmp_path / "s", protocol("reversal", 15))
    found = departures(analyze(path))
    assert found.pop("sweeps") in map(str, range(20, 31))
    assert found == {
        **{"band": "1–40 Hz", "notch": "50 Hz", "sampling": "250 Hz", "runs": "1"},
        **{
            "estimator": "auto",
            "checks": "1°",
            "luminance": "not measured",
            "impedance": "not measured",
        },
    }
    assert "band: 1–40 Hz (1–100 Hz); notch: 50 Hz (none)" in text_of(write_report(path))
    assert "banda: 1–40 Hz" in text_of(write_report(path, "es"))
    plain = departures(analyze(path / "eeg.vhdr", Options(event="1")))
    assert (plain["rate"], plain["time zero"]) == ("not known", "not measured")


def test_hum_that_keeps_step_with_the_stimulus_is_flagged(tmp_path):
    chosen = protocol("iscev-reversal", 15, rate_hz=2.0)
    result = analyze(session(tmp_path / "s", chosen, 1000)).results[0]
    assert "artefact" in result.flags and "50 Hz hum" in " ".join(result.warnings)


def test_half_a_field_is_shown_on_its_own_side():
    chosen = load_protocol("half-field")
    pictures = render_pictures(chosen, place(virtual_rig(), chosen).screen)
    changes = [(pictures[n, False] != pictures[n, True]).any(axis=(0, 2))[60:-60] for n in (0, 1)]
    assert [(each[:260].any(), each[260:].any()) for each in changes] == [
        (True, False),
        (False, True),
    ]


@pytest.mark.parametrize(
    ("defect", "lost"),
    [
        ("chiasmal", {("right", "right"), ("left", "left")}),
        ("hemianopia", {("right", "left"), ("left", "left")}),
    ],
)
def test_half_fields_tell_the_chiasm_from_what_lies_behind_it(tmp_path, defect, lost):
    path = session(
        tmp_path / "s", protocol("half-field", 40), amplitude_uv=25, defect=defect, defect_depth=1
    )
    analysis = analyze(path)
    for half in analysis.findings["half_fields"]:
        assert half.channel == {"left": "O1", "right": "O2"}[half.half]
        assert (half.p100 is None) == ((half.eye, half.half) in lost)
        assert half.p100 is None or half.p100.latency_ms == pytest.approx(102, abs=4)
    assert not any("asymmetry" in result.flags for result in analysis.results)
    assert "Right eye: O1 − O2" in text_of(write_report(path))


def test_both_eyes_pattern_ergs_come_at_once_and_can_be_marked(tmp_path):
    chosen = protocol("perg", 90)
    path = session(
        tmp_path / "s",
        chosen,
        500,
        0,
        amplitude_uv=25,
        background_uv=2,
        muscle_bursts_per_minute=0,
        defect="axonal-loss",
    )
    review = Review(path)
    right, left = review.analysis.results
    assert [(r.eye, r.channel) for r in (right, left)] == [("right", "RE"), ("left", "LE")]
    low_ms, high_ms = left.peaks["P50"].latency_ci_ms
    assert low_ms < left.peaks["P50"].latency_ms < high_ms
    assert left.peaks["P50"].latency_ms == pytest.approx(51, abs=3)
    assert left.peaks["P50"].amplitude_uv == pytest.approx(6.25, rel=0.2)
    assert left.peaks["N95"].amplitude_uv == pytest.approx(9.4, rel=0.2)
    sick, healthy = (each.n95_over_p50 for each in review.analysis.findings["perg"])
    assert sick < 1.25 < healthy
    assert len(review.sweep_image(review.traces[1]).uv) == left.n_sweeps
    review.move_peak(review.traces[1], "N95", 75)
    assert 0 < review.traces[1].peaks["N95"].amplitude_uv < 0.8 * left.peaks["N95"].amplitude_uv
    assert f"Left eye: N95:P50 {healthy:.2f}" not in text_of(write_report(path, review=review))


def test_a_silent_retina_gets_no_peak(tmp_path):
    results = analyze(session(tmp_path / "s", protocol("perg", 30), amplitude_uv=0)).results
    assert [(result.response_present, result.peaks) for result in results] == [(False, {})] * 2


def test_a_late_cortex_behind_a_timely_retina_lengthens_the_time_between_them(tmp_path):
    chosen = protocol("perg-vep", 80)
    path = session(tmp_path / "s", chosen, 500, 0, amplitude_uv=30, defect="delay", defect_depth=1)
    apart_ms = [each.p50_to_p100_ms for each in analyze(path).findings["perg"]]
    assert apart_ms == pytest.approx([81, 51], abs=4)


def test_the_ratio_falls_with_the_ganglion_cells(tmp_path):
    chosen = load_protocol("perg-ratio").model_copy(update={"runs": 2})
    path = session(tmp_path / "s", chosen, amplitude_uv=40, defect="axonal-loss")
    sick, healthy = analyze(path).findings["perg"]
    assert (
        sick.small_over_large_ci[1]
        < healthy.small_over_large_ci[0]
        < 1
        < healthy.small_over_large_ci[1]
    )


def test_an_average_of_a_pattern_erg_gets_peaks_and_no_invented_statistics(tmp_path, cli):
    times_ms = np.arange(255) / 1.7
    wave_uv = through(((0, 0), (28, -1), (53, 3), (100, -3), (170, 0)))(times_ms)
    rows = (f"{ms:.3f},{uv:.2f}" for ms, uv in zip(times_ms, wave_uv, strict=True))
    (tmp_path / "a.csv").write_text("\n".join(["time_ms,uV", *rows]))
    (result,) = json.loads(cli("analyze", tmp_path / "a.csv", "--kind", "perg", "--json")[0])[
        "results"
    ]
    found = {
        name: (peak["latency_ms"], peak["amplitude_uv"]) for name, peak in result["peaks"].items()
    }
    assert found["P50"] == pytest.approx((53, 4), rel=0.05)
    assert found["N95"] == pytest.approx((100, 6), rel=0.05)
    assert result["p_value"] is result["peaks"]["P50"]["latency_ci_ms"] is None
    cli("report", tmp_path / "a.csv", "--kind", "perg", "--out", tmp_path / "a.pdf")
    assert "P50" in text_of(tmp_path / "a.pdf")


def test_real_patients_are_told_apart_better_than_by_a_bare_maximum(data):
    share, auc = perg_and_acuity.perg_figures(data, perg_and_acuity.ours)
    assert share >= 0.85
    assert auc > perg_and_acuity.perg_figures(data, perg_and_acuity.bare_maximum)[1]


def acuity_of(tmp_path, rig=None, **patient):
    chosen = load_protocol("acuity").model_copy(update={"eyes": ("right",)})
    simulate(tmp_path / "s", rig or virtual_rig(250), chosen, Patient(**patient), 0)
    (found,) = analyze(tmp_path / "s").to_json()["acuity"]
    return found


@pytest.mark.parametrize("logmar", [0.2, 0.7, 1.2])
def test_acuity_comes_back(tmp_path, logmar):
    found = acuity_of(tmp_path, logmar=logmar)
    assert found["logmar"] == pytest.approx(logmar, abs=0.2)
    assert found["logmar_ci"][0] < logmar < found["logmar_ci"][1]
    assert not found["limited_by_screen"]


def test_no_response_gives_no_acuity(tmp_path):
    assert acuity_of(tmp_path, amplitude_uv=0)["logmar"] is None
    assert "no check size gave a response" in text_of(write_report(tmp_path / "s"))


def test_a_coarse_screen_gives_a_bound(tmp_path):
    rig = virtual_rig(250)
    found = acuity_of(tmp_path, rig.model_copy(update={"stations": ()}), logmar=-0.2)
    assert found["limited_by_screen"]
    assert found["logmar"] == pytest.approx(np.log10(17.6 / 9.87), abs=0.01)


def test_a_notch_does_not_end_the_curve_nor_a_stray_p_value_extend_it():
    cpd, noise_uv = 0.5 * 2.0 ** np.arange(7), np.full(7, 0.2)
    notched = find_limit(
        cpd, np.array([5, 6, 0.2, 4, 2, 0.2, 0.2]), noise_uv, np.array([0, 0, 0.5, 0, 0, 0.5, 0.5])
    )
    assert notched.logmar == pytest.approx(np.log10(17.6 / 16), abs=0.02)
    stray = find_limit(
        cpd,
        np.array([4, 2, 0.2, 0.2, 0.2, 0.2, 0.5]),
        noise_uv,
        np.array([0, 0, 1, 1, 1, 1, 0.008]),
    )
    assert stray.logmar == pytest.approx(np.log10(17.6 / 2), abs=0.02)


def test_acuity_takes_under_two_minutes_an_eye():
    chosen = load_protocol("acuity").model_copy(update={"eyes": ("right",)})
    assert next(iter(Player(chosen, make_schedule(chosen, 60)))).time_left_s < 120


def test_a_questions_tests_come_with_the_fewest_moves():
    def ordered(names):
        return in_order([(name, place(virtual_rig(), load_protocol(name))) for name in names])

    assert all(sorted(ordered(names)) == sorted(names) for names in QUESTIONS.values())
    assert ordered(QUESTIONS["Chiasm"]) == ["iscev-reversal", "iscev-onset", "half-field"]
    assert ordered(QUESTIONS["Glaucoma"]) == ["multifocal", "perg-ratio", "reversal"]


def test_the_application_proposes_a_visit_and_offers_both_forms(qtbot, tmp_path):
    from vepscope.gui.shell import Shell
    from vepscope.gui.workplace import Workplace
    from vepscope.storage.patient import PatientRecord
    from vepscope.storage.visit import Visit

    shell = Shell(Workplace(tmp_path / "home", rig="virtual", archive=str(tmp_path / "archive")))
    qtbot.addWidget(shell)
    visit = Visit(patient=PatientRecord(code="P1"), consent=True, photosensitive_epilepsy="no")
    shell.place.course.admit(visit)
    shell.open("tests")
    page = shell.page
    assert (page.quick.text()[:10], page.by_standard.text()[:11]) == ("Quick: ≤ 5", "Standard: 5")
    page.by_standard.click()
    assert [page.offered[index].standard.name for index in page.plan] == ["iscev-reversal"]
    page.question.setCurrentIndex(page.question.findText("Optic neuritis"))
    page.question.activated.emit(0)
    assert [page.offered[index].standard.name for index in page.plan] == ["iscev-reversal", "perg"]


@pytest.mark.parametrize(
    ("name", "key"), [("perg", "perg"), ("half-field", "half_fields"), ("acuity", "acuity")]
)
def test_a_stored_session_of_each_kind_opens_with_its_findings(name, key):
    (found, *_) = analyze(STORED / name).to_json()[key]
    wanted = {"perg": ("n95_over_p50", 1.5, 0.3), "acuity": ("logmar", 0.6, 0.2)}.get(name)
    if wanted:
        assert found[wanted[0]] == pytest.approx(wanted[1], abs=wanted[2])
    else:
        assert found["p100"]["latency_ms"] == pytest.approx(102, abs=3)


def test_a_visit_ends_in_one_report(tmp_path, cli):
    cli("visit-report", *sorted(STORED.iterdir()), "--out", tmp_path / "visit.pdf")
    first, *others = (page.extract_text() for page in PdfReader(tmp_path / "visit.pdf").pages)
    assert all(word in first for word in ("logMAR", "N95:P50", "left half, O1", "SIMULATED"))
    assert len(others) >= 3


@pytest.mark.parametrize("name", ["perg", "half-field", "acuity"])
def test_each_kind_keeps_its_findings_in_a_zip_and_has_a_history(tmp_path, name):
    archive = Archive(tmp_path / "archive")
    path = shutil.copytree(STORED / name, archive.new_session("simulated"))
    write_report(path)
    exchange.send(archive, path, tmp_path / "sent.zip")
    with ZipFile(tmp_path / "sent.zip") as sent:
        (member,) = (each for each in sent.namelist() if each.endswith("results.json"))
        content = json.loads(sent.read(member))
    analysis = analyze(path)
    for key in ("deviations", *analysis.findings):
        assert content[key] == analysis.to_json()[key]
    assert history(archive, "simulated").series
