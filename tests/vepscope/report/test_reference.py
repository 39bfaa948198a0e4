from dataclasses import replace

import numpy as np
import pytest

from realtime.results import Result
from tests.doubles.rigs import protocol, rig
from vepscope.clinic.review.review import Review
from vepscope.errors import VepscopeError
from vepscope.paradigms.defaults.reference import (
    choose_reference,
    crosses_limit,
    eye_difference,
    standing,
)
from vepscope.paradigms.interface.findings import Analysis
from vepscope.paradigms.interface.job import Timing
from vepscope.paradigms.interface.marks import Reading, Trace
from vepscope.storage.folder import SessionInfo
from vepscope.storage.norms import Limits, Norms
from vepscope.storage.settings_files import load_protocol

ANALYSIS = Analysis("x", True, "reversal", (1.0, 40.0), (), Timing("lines", 8.0, True), (), ())
UNCALIBRATED = replace(ANALYSIS, timing=Timing("lines", 0.0, False))


@pytest.fixture(autouse=True)
def norms_path(tmp_path, monkeypatch):
    monkeypatch.setenv("VEPSCOPE_ARCHIVE", str(tmp_path / "archive"))
    (tmp_path / "archive" / "norms").mkdir(parents=True)
    return tmp_path / "archive" / "norms" / "ours.json"


def save_norms(path):
    norms = Norms(
        name="Ours",
        made="2026-01-01",
        n_people=24,
        simulated=True,
        protocol=protocol(),
        rate_hz=2.0,
        band_hz=(1.0, 40.0),
        conditions={"1deg": Limits(latency_ms=(104.04, 130), amplitude_uv=(50, 90))},
    )
    path.write_text(norms.model_dump_json())


def test_the_published_range_is_for_large_checks_alone():
    reference = choose_reference(ANALYSIS, load_protocol("reversal"), None)
    assert (reference.source, list(reference.limits)) == ("published", ["1deg"])


@pytest.mark.parametrize(
    ("analysis", "shown", "reason"),
    [
        (UNCALIBRATED, protocol(), "not calibrated"),
        (ANALYSIS, None, "not known"),
        (replace(ANALYSIS, kind="onset"), protocol(), "not known"),
        (replace(ANALYSIS, band_hz=(4.0, 20.0)), protocol(), "band"),
        (ANALYSIS, protocol(rate_hz=2.5), "no norms"),
        (ANALYSIS, protocol(jitter_ms=100), "no norms"),
        (ANALYSIS, protocol(contrast=0.2), "no norms"),
        (ANALYSIS, protocol(field_deg=4), "no norms"),
        (replace(ANALYSIS, kind="onset"), protocol("onset"), "no norms"),
    ],
)
def test_no_range_and_the_reason(analysis, shown, reason):
    reference = choose_reference(analysis, shown, None)
    assert (reference.source, reference.limits) == (None, {})
    assert reason in reference.reason


def test_no_range_for_a_patient_whose_frames_were_not_locked():
    info = SessionInfo.new("P1", 0, protocol(), rig(screen={"vsync": False}), 60, None)
    assert "locked" in choose_reference(replace(ANALYSIS, simulated=False), protocol(), info).reason


def test_the_laboratorys_norms_hold_for_its_own_calibrated_recordings(norms_path, tmp_path):
    save_norms(norms_path)
    assert choose_reference(ANALYSIS, protocol(), None).source == "laboratory"
    assert choose_reference(UNCALIBRATED, protocol(), None, norms_path).source is None
    (tmp_path / "origin.json").touch()
    foreign = replace(ANALYSIS, input=str(tmp_path))
    assert choose_reference(foreign, protocol(), None).source == "published"
    for shown in (protocol(rate_hz=3), None):
        with pytest.raises(VepscopeError, match="--norms"):
            choose_reference(ANALYSIS, shown, None, norms_path)


def test_damaged_norms_cost_the_comparison_and_not_the_report(norms_path):
    norms_path.write_text("{")
    reference = choose_reference(ANALYSIS, protocol(), None)
    assert reference.source is None
    assert "ours.json" in reference.reason


def test_later_norms_change_a_signed_report_only_when_asked_for(session, norms_path, printed):
    Review(session).sign("Ana")
    save_norms(norms_path)
    review = Review(session)
    assert (review.signed, review.reference.source) == (True, "published")

    review = Review(session, norms=norms_path, analysis=review.automatic)
    assert not review.signed
    said = printed(review)
    assert "Laboratory's range: 104–130 ms, 50–90 µV" in said
    assert said.count("Latency within range") == said.count("▼ Amplitude below range") == 2


def test_values_are_judged_as_printed():
    places = [standing(ms, (89, 114)) for ms in (88.94, 88.96, 114.04, 114.06)]
    assert places == ["below", "within", "within", "above"]
    assert crosses_limit(Reading(113, (111, 115), 8, False, None), (89, 114))
    assert not crosses_limit(Reading(113, None, 8, True, None), (89, 114))


def test_the_eyes_differ_by_what_their_printed_figures_do():
    def trace(eye, latency_ms, amplitude_uv):
        result = Result(eye, "1deg", "Oz", "mean", 0, 0, {}, *[np.empty(0)] * 4)
        return Trace(result, {"P100": Reading(latency_ms, None, amplitude_uv, False, None)})

    apart = eye_difference([trace("left", 102.16, 1.24), trace("right", 100.04, 1.16)], "1deg")
    assert (apart.latency_ms, apart.amplitude_ratio) == (2.2, 1.0)
