"""What every kind of test must do, from its schedule to its report."""

import json
import pickle
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from pypdf import PdfReader

import vepscope
from stimulus.board import make_board
from stimulus.kinds import KINDS
from stimulus.pictures import render_pictures
from stimulus.protocol import builtin_protocols
from tests.doubles.rigs import CLEAR_PATIENT
from vepscope.analysis.prepare import prepare
from vepscope.analysis.runner import Run
from vepscope.clinic.export.formats import export
from vepscope.clinic.export.source import read_source
from vepscope.clinic.report.figure import save_figure
from vepscope.clinic.report.pdf import write_report
from vepscope.clinic.review.review import Review
from vepscope.gui.panel.window import Panel
from vepscope.language import catalogue
from vepscope.paradigms import paradigm_of, read_analysis, registry
from vepscope.paradigms.interface import parts
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage.placement import place
from vepscope.storage.settings_files import load_protocol

ROOT = Path(vepscope.__file__).parents[1]
PARTS = [name.removesuffix("Part").lower() for name in vars(parts) if name.endswith("Part")]


def protocol_of(kind):
    """The built-in protocol of this kind with the shortest name."""
    protocols = map(load_protocol, sorted(builtin_protocols(), key=len))
    return next(each for each in protocols if each.kind == kind).short_visit(12)


@pytest.fixture(scope="module", params=registry())
def paradigm(request):
    return paradigm_of(request.param)


@pytest.fixture(scope="module")
def session(paradigm, tmp_path_factory):
    path, protocol = tmp_path_factory.mktemp(paradigm.name) / "session", protocol_of(paradigm.name)
    patient = paradigm.patient.wired(replace(CLEAR_PATIENT, background_uv=2, alpha_uv=1))
    simulate(path, virtual_rig(500.0, protocol), protocol, patient, 1)
    return path


@pytest.fixture(scope="module")
def analysis(session):
    return vepscope.analyze(session)


def test_each_kind_has_a_stimulus_and_a_folder_of_its_name():
    assert set(KINDS) == set(registry()) == {each.name for each in registry().values()}


def test_it_has_every_part(paradigm):
    for name in PARTS:
        wanted = getattr(parts, f"{name.capitalize()}Part")
        members = {*vars(wanted), *wanted.__annotations__}
        if (part := getattr(paradigm, name)) is None:
            assert name in ("figure", "view") and paradigm.has_sweeps
        else:
            assert {m for m in members if m[0] != "_" and not hasattr(part, m)} == set(), name
    assert set(paradigm.finding_types()) == set(paradigm.keys)
    assert paradigm.title in catalogue("es")


def test_its_stimulus_changes_the_screen(paradigm):
    protocol = protocol_of(paradigm.name)
    screen = place(virtual_rig(protocol=protocol), protocol).screen
    pictures, board = render_pictures(protocol, screen), make_board(protocol, screen)
    if board:
        assert (board.colours[0] != board.colours[1]).any()
    else:
        assert (pictures[0, False] != pictures[0, True]).mean() > 0.05


def test_it_finds_the_response_and_says_so(paradigm, analysis):
    assert analysis.paradigm == paradigm
    assert set(analysis.findings) == set(paradigm.keys)
    results = analysis.results or analysis.summaries
    assert any(result.response_present for result in results) or not results
    assert any(paradigm.text.describe(analysis)) and paradigm.text.summary(analysis)


def test_its_findings_come_back_from_json_and_from_another_process(analysis):
    content = analysis.to_json()
    stored = read_analysis(json.loads(json.dumps(content)))
    assert stored.paradigm == analysis.paradigm
    assert stored.to_json() == pickle.loads(pickle.dumps(analysis)).to_json() == content


def test_live_it_ends_as_offline_and_is_shown(paradigm, session, analysis, qtbot):
    run, panel = Run(prepare(session)), Panel()
    qtbot.addWidget(panel)
    n_samples = run.job.recording.n_samples
    for stop in (n_samples // 3, n_samples - 777):
        run.advance(stop)
        panel.show_snapshot(run.snapshot())
    assert (panel.result_views.currentWidget() is panel.eyes) == (paradigm.view is None)
    assert run.finish().to_json() == analysis.to_json()


def test_it_is_drawn_signed_reported_and_exported(paradigm, session, analysis, tmp_path):
    save_figure([analysis], tmp_path / "figure.png")
    session = shutil.copytree(session, tmp_path / "session")
    review = Review(session)
    review.sign("A. Reader")
    page = PdfReader(write_report(session, review=review)).pages[0].extract_text()
    assert paradigm.title in page and "No sweeps were recorded" not in page
    assert Review(session).signed
    assert next(iter(paradigm.tables.TABLES)) in read_source(session).tables
    export(session, "bids", tmp_path / "bids", [])
    assert list((tmp_path / "bids").rglob("*_events.tsv"))


def test_few_files_outside_a_kinds_own_name_it():
    packages = ("acquisition", "blink", "firmware", "realtime", "stimulus", "vepscope")
    paths = (path.relative_to(ROOT) for name in packages for path in (ROOT / name).rglob("*.py"))
    outside = [
        path
        for path in paths
        if not re.search("multifocal|ssvep", str(path))
        and re.search("(?i)multifocal|dartboard|ssvep", (ROOT / path).read_text("utf-8"))
    ]
    assert len(outside) <= 12, outside


def test_the_manuals_example_adds_a_kind_with_no_other_edit(tmp_path):
    for name in ("stimulus", "vepscope"):
        shutil.copytree(ROOT / name, tmp_path / name)
    page = (ROOT / "docs" / "adding-a-test.md").read_text("utf-8")
    for name, code in re.findall(r"```\w+\n# (\S+)\n(.*?)```", page, re.DOTALL):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(code, "utf-8")

    def run(line):
        words = [sys.executable, "-m", "vepscope", *line.split()]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    run("simulate --protocol ladder --seed 1 --out session")
    content = json.loads(run("analyze session --json"))
    assert content["paradigm"] == "ladder"
    assert content["finest"] == [{"eye": "right", "check_deg": 0.5}]
    run("report session")
    assert "Check ladder" in PdfReader(tmp_path / "session" / "report.pdf").pages[0].extract_text()


def test_the_paths_that_the_released_manual_names_still_import(session):
    from vepscope.rig import Rig

    from vepscope.analysis import engines, run

    assert (run.analyze, run.Analysis, run.Run) == (vepscope.analyze, vepscope.Analysis, Run)
    assert engines.make_engine(prepare(session), []).n_samples == 0
    assert isinstance(virtual_rig(), Rig)
