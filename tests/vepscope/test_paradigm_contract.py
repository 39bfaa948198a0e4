"""What every kind of test must do, from its schedule to its report."""

import ast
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
from vepscope.clinic.export.anonymous import write_anonymous_copy
from vepscope.clinic.export.formats import export
from vepscope.clinic.export.source import read_source
from vepscope.clinic.report.figure import save_figure
from vepscope.clinic.report.pdf import write_report
from vepscope.clinic.review.review import Review
from vepscope.gui.panel.window import Panel
from vepscope.language import catalogue
from vepscope.paradigms import kind_names, paradigm_of, read_analysis, registry
from vepscope.paradigms.defaults.wording.text import describe_finding
from vepscope.paradigms.interface import parts
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage.folder import read_info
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
    for result in analysis.results:
        assert result.main_peak == analysis.response.main
        assert not result.peaks or f"{result.main_peak} " in describe_finding(result)
    assert len(repr(analysis)) < 1000 and len(analysis.to_data_frame())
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
    copy = tmp_path / "anonymous"
    copy.mkdir()
    write_anonymous_copy(session, copy)
    stored = json.loads((copy / "results.json").read_bytes())["results"]
    assert [each["main_peak"] for each in stored] == [
        each["main_peak"] for each in analysis.to_json()["results"]
    ]
    assert read_info(copy).protocol.table == review.info.protocol.table
    export(session, "bids", tmp_path / "bids", [])
    assert list((tmp_path / "bids").rglob("*_events.tsv"))


PACKAGES = ("acquisition", "blink", "firmware", "realtime", "stimulus", "vepscope")
# The files outside a kind's own that hold its name, each by the end of its path. None may be added
# to ask what kind it has. The catalogue of visits by their question names protocols.
CATALOGUE = "vepscope/gui/questions.py"
MAY_NAME = {
    # To flash the Arduino.
    "flash": "cli/main cli/rig_tools room/equipment commissioning/jobs",
    # The virtual patient has a defect of that name.
    "half_field": "virtual_patient/defects virtual_patient/pathway storage/defects",
    # Keys that released files hold.
    "multifocal": "stimulus/protocol stimulus/sequences storage/norms storage/results",
    "ssvep": "cli/research storage/results",
    # The onset of an event; and acuity is shown as onsets.
    "onset": "edf event_files event_rows mne_raw export/bids kinds/acuity acuity/patient",
    # The montage of that name, and a released function.
    "perg": "wording/placement commissioning/questions storage/rig kits/earlier",
    # The usual test where none is named, and the kinds that build on its response.
    "reversal": "stimulus/pattern cli/rig_tools cli/sessions gui/tests_page calibration "
    "commissioning/jobs half_field/patient perg/engine perg/patient ssvep/patient",
}


def names_in(path):
    """The strings, the attributes and the parts of imported modules in a file."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        yield str(getattr(node, "value", "")) if isinstance(node, ast.Constant) else ""
        yield getattr(node, "attr", "")
        yield from (getattr(node, "module", "") or "").split(".")


@pytest.fixture(scope="module")
def sources():
    paths = (path for name in PACKAGES for path in (ROOT / name).rglob("*.py"))
    return {path.relative_to(ROOT).as_posix(): set(names_in(path)) for path in paths}


@pytest.mark.parametrize("kind", kind_names())
def test_no_file_outside_a_kinds_own_names_it(kind, sources):
    spellings = {kind, kind.replace("_", "-")}
    outside = {path for path, names in sources.items() if names & spellings and kind not in path}
    allowed = (CATALOGUE, *(f"{end}.py" for end in MAY_NAME.get(kind, "").split()))
    assert {path for path in outside if not path.endswith(allowed)} == set()


@pytest.mark.parametrize("words", ["motion.?onset", r"\bmmn\b", "p300"])
def test_the_newer_kinds_are_not_even_mentioned_elsewhere(words, sources):
    texts = {path: (ROOT / path).read_text("utf-8").lower() for path in sources}
    assert [
        p for p, text in texts.items() if re.search(words, text) and not re.search(words, p)
    ] == []


def with_example(page, folder):
    """A copy of the source with the page's files added, and a way to run commands in it."""
    for name in ("stimulus", "vepscope"):
        shutil.copytree(ROOT / name, folder / name)
    for name, code in re.findall(r"```\w+\n# (\S+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(code, "utf-8")

    def run(*words):
        done = subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return lambda line: run("-m", "vepscope", *line.split()), run


def test_the_manuals_example_adds_a_kind_with_no_other_edit(tmp_path):
    run, python = with_example(ROOT / "docs" / "adding-a-test.md", tmp_path)
    run("simulate --protocol colour --seed 1 --p100-ms 100 --out session")
    content = json.loads(run("analyze session --json"))
    assert [result["main_peak"] for result in content["results"]] == ["CN", "CN"]
    assert content["earliest"] == [{"eye": "right", "latency_ms": pytest.approx(140, abs=6)}]
    run("report session")
    page = PdfReader(tmp_path / "session" / "report.pdf").pages[0].extract_text()
    assert "Colour onset" in page and re.search(r"CN 1[34]\d\.\d ms", page)
    assert json.loads((tmp_path / "session/session.json").read_bytes())["protocol"]["colour"] == {
        "rise_ms": 30
    }
    assert (
        "CN"
        in json.loads(run("analyze session/eeg.vhdr --kind colour --json"))["results"][0]["peaks"]
    )
    reds = python("-c", DRAW_THE_FRAMES).split()
    assert int(reds[-1]) < int(reds[0]) < int(reds[1]) == int(reds[-2])


DRAW_THE_FRAMES = """
from stimulus.pictures import render_frames
from stimulus.schedule import make_schedule
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage.settings_files import load_protocol
protocol = load_protocol("colour")
for _, pixels in render_frames(protocol, virtual_rig().screen, make_schedule(protocol, 60)):
    print(pixels[100:200, 200:400, 0].max())
"""


def test_a_kind_written_from_the_released_manual_still_works(tmp_path):
    run, _ = with_example(ROOT / "tests" / "stored" / "released-kind.md", tmp_path)
    run("simulate --protocol ladder --seed 1 --out session")
    content = json.loads(run("analyze session --json"))
    assert (content["paradigm"], content["results"][0]["main_peak"]) == ("ladder", "C2")
    assert content["finest"] == [{"eye": "right", "check_deg": 0.5}]
    run("report session")
    assert "Check ladder" in PdfReader(tmp_path / "session" / "report.pdf").pages[0].extract_text()


def test_the_paths_that_the_released_manual_names_still_import(session):
    from vepscope.rig import Rig

    from vepscope.analysis import engines, run

    assert (run.analyze, run.Analysis, run.Run) == (vepscope.analyze, vepscope.Analysis, Run)
    assert engines.make_engine(prepare(session), []).n_samples == 0
    assert isinstance(virtual_rig(), Rig)
