"""What users stored with a released version must keep opening."""

import shutil
from pathlib import Path

import pytest
from pypdf import PdfReader

from acquisition.files.triggers import trigger_words
from vepscope import analyze
from vepscope.analysis.line_events import find_stretches
from vepscope.clinic.report.pdf import write_report
from vepscope.clinic.review.review import Review
from vepscope.paradigms.defaults.wording.text import describe_finding
from vepscope.storage import flips, folder
from vepscope.storage.settings_files import load_protocol, load_rig

V1 = Path(__file__).parents[1] / "stored" / "v1"


def test_a_version_1_session_opens_whole():
    analysis = analyze(V1 / "session")
    (result,) = analysis.results
    assert (result.eye, result.n_sweeps + result.n_rejected) == ("left", 16)
    assert result.peaks["P100"].latency_ms == pytest.approx(118, abs=2)
    assert (analysis.timing.delay_ms, analysis.warnings) == (8, ())
    log = flips.read_log(V1 / "session" / folder.FRAMES)
    assert sum(flip.event == "stimulus" for flip in log) == 16
    assert folder.read_virtual_patient(V1 / "session").p100_ms == 118


def test_version_1_trigger_lines_still_decode():
    words = trigger_words(folder.open_session(V1 / "session"), ["TRIG"])
    _, (stretch,) = find_stretches(words, 250)
    ((label, _),) = stretch.labels
    assert (label.left_eye, label.block, label.tag) == (True, 1, flips.take_tag(0, 1))


def test_version_1_rig_and_protocol_files_open():
    assert load_rig(V1 / "rig.toml").calibration.display_delay_ms == 12.4
    assert load_protocol(V1 / "protocol.toml").on_ms == 200


def test_a_version_1_multifocal_session_gives_its_map():
    (eye,) = analyze(V1 / "multifocal-session").field.eyes
    assert {s.number: s.response_present for s in eye.sectors} == {
        16: True,
        27: False,
        33: True,
        46: True,
    }


@pytest.fixture
def sealed(tmp_path):
    """Format 1 with sealed signatures, stations and montages. Opening an archive writes to it."""
    return shutil.copytree(V1.with_name("sealed-v1"), tmp_path / "sealed")


@pytest.mark.parametrize(
    ("name", "main", "latencies_ms"),
    [("reversal", "P100", [116.1, 120.0]), ("flash", "P2", [120.6])],
)
def test_a_sealed_signature_holds_with_its_figures(sealed, name, main, latencies_ms):
    review = Review(sealed / name)
    assert review.signed and review.record.signature.seal
    assert {trace.main_name for trace in review.traces} == {main}
    assert [round(trace.main.latency_ms, 1) for trace in review.traces] == latencies_ms
    page = PdfReader(write_report(sealed / name)).pages[0].extract_text()
    assert f"{main} {latencies_ms[0]} ms" in page
    assert Review(sealed / name).signed


def test_whole_field_norms_still_give_their_limits(sealed):
    (sealed / "reversal" / "review.json").unlink()
    reference = Review(sealed / "reversal", norms=sealed / "norms.json").reference
    assert (reference.name, reference.n_people) == ("Ours", 6)
    assert reference.limits["1deg"].latency_ms == pytest.approx((88.97, 112.31), abs=0.01)


def test_a_rig_keeps_its_stations_and_montages(sealed):
    rig = load_rig(sealed / "rig.toml")
    assert [(each.name, each.distance_cm) for each in rig.stations] == [("far", 100), ("near", 30)]
    assert [each.eeg for each in rig.montages] == [("Oz", "O1", "O2"), ("Mid", "Left", "Right")]


def test_a_session_filed_from_a_zip_is_found_and_reported(sealed, cli):
    out, _ = cli("archive", "search", "--archive", sealed / "archive", "--json")
    assert "Another laboratory" in out
    (session,) = (sealed / "archive" / "sessions").iterdir()
    assert "P100" in PdfReader(write_report(session)).pages[0].extract_text()


def test_a_motion_onset_session_is_headed_by_its_n2_and_a_flash_by_its_p2(sealed):
    (motion,) = analyze(V1.with_name("kinds") / "motion-onset").results
    (flash,) = analyze(sealed / "flash").results
    assert describe_finding(motion).startswith("N2 17") and "P2" in motion.peaks
    assert describe_finding(flash).startswith("P2 120.6") and "N2" in flash.peaks
