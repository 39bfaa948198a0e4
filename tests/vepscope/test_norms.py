import json
import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tests.doubles.rigs import CLEAR_PATIENT, protocol
from vepscope.clinic.norms import shelf
from vepscope.clinic.norms.build import check_sessions, make_norms
from vepscope.clinic.review.review import Review
from vepscope.paradigms.defaults import norms as limits
from vepscope.paradigms.defaults.reference import EyeDifference
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage import folder
from vepscope.storage.archive import Archive
from vepscope.storage.patient import PatientRecord

LATENCIES_MS = (96, 99, 101, 103, 105, 108, 160)


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    archive = Archive(tmp_path_factory.mktemp("norms") / "archive")
    for ms in LATENCIES_MS:
        patient = replace(CLEAR_PATIENT, p100_ms=ms, background_uv=2, alpha_uv=1)
        simulate(
            archive.sessions / f"at{ms}", virtual_rig(250), protocol("reversal", 8), patient, ms
        )
    return archive, [archive.sessions / f"at{ms}" for ms in LATENCIES_MS]


@pytest.fixture(scope="module")
def norms(people):
    return make_norms("Ours", check_sessions(people[1]), people[1])


def test_an_outlier_is_left_out_named_and_moves_no_limit(people, norms, tmp_path):
    without = make_norms("Ours", check_sessions(people[1][:-1]), people[1][:-1])
    assert norms.conditions == without.conditions
    assert "at160 is left out: its latency is an outlier." in shelf.describe_norms(norms)
    assert norms.conditions["1deg"].latency_doubt_ms == pytest.approx(5, abs=1)
    shelf.send(norms, tmp_path / "sent.json")
    assert "at160" not in (tmp_path / "sent.json").read_text()


def test_norms_are_found_in_the_sessions_own_archive_and_hold_at_their_distance(
    people, norms, tmp_path
):
    archive = Archive(tmp_path / "other")
    shelf.keep(archive, norms)
    session = shutil.copytree(people[1][0], archive.sessions / "one")
    assert Review(session).reference.name == "Ours"
    info = json.loads((session / folder.INFO).read_text())
    info["rig"]["screen"]["distance_cm"] = 50
    (session / folder.INFO).write_text(json.dumps(info))
    assert Review(session).reference.source == "published"


def test_limits_follow_age_and_sex_once_there_are_enough_people():
    rng = np.random.default_rng(0)
    patients = [
        PatientRecord(code=f"P{n}", age_years=20 + n, sex=("female", "male")[n % 2])
        for n in range(60)
    ]
    peaks = {
        n: [
            SimpleNamespace(
                latency_ms=90 + 0.3 * who.age_years + 4 * (n % 2) + rng.normal(0, 2),
                amplitude_uv=10.0,
            )
        ]
        for n, who in enumerate(patients)
    }
    found = limits._limits(peaks, patients)
    assert found.adjusted_to(patients[0]).latency_ms == pytest.approx((92, 100), abs=1.5)
    assert found.adjusted_to(patients[59]).latency_ms == pytest.approx((113.7, 121.7), abs=1.5)
    assert found.adjusted_to(PatientRecord(code="child", age_years=6, sex="male")) is None
    assert limits._limits(dict(list(peaks.items())[:25]), patients).adjusted is None


def test_two_broad_peaks_are_not_called_different_for_their_noise():
    apart_ms = np.random.default_rng(0).normal(0, 6, 2000)
    assert np.mean([EyeDifference(ms, 1, False).is_beyond(6) for ms in apart_ms]) > 0.3
    assert np.mean([EyeDifference(ms, 1, False, 1.96 * 6).is_beyond(6) for ms in apart_ms]) < 0.05
    assert EyeDifference(9, 1, False, 2).is_beyond(6)


def test_the_application_builds_shows_and_exchanges_norms(people, qtbot, tmp_path, monkeypatch):
    from PyQt6.QtWidgets import QFileDialog

    from vepscope.gui.shell import Shell
    from vepscope.gui.workplace import Workplace

    root = shutil.copytree(people[0].root, tmp_path / "archive")
    shell = Shell(Workplace(tmp_path / "home", rig="virtual", archive=str(root)))
    qtbot.addWidget(shell)
    shell.open("norms")
    page = shell.page
    qtbot.waitUntil(lambda: len(page.sessions.items) == 7)
    page.build.click()
    qtbot.waitUntil(lambda: "Choose the sessions" in shell.message.text())
    page.sessions.selectAll()
    page.build.click()
    qtbot.waitUntil(lambda: "at160 is left out" in page.details.text(), timeout=60_000)
    chosen = staticmethod(lambda *_: (str(tmp_path / "sent.json"), ""))
    monkeypatch.setattr(QFileDialog, "getSaveFileName", chosen)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", chosen)
    page.send.click()
    page.take.click()
    assert len(page.norms.items) == 2
    page.take.click()
    assert "already has" in shell.message.text()
    shell.grab().save(str(tmp_path / "norms.png"))
