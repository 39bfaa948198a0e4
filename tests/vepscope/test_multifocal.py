import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pypdf import PdfReader
from PyQt6.QtCore import QPointF, Qt

from acquisition.files.npz import read_arrays
from tests.doubles.rigs import CLEAR_PATIENT, protocol
from vepscope import Options, analyze
from vepscope.analysis.prepare import prepare
from vepscope.analysis.runner import Run
from vepscope.errors import VepscopeError
from vepscope.paradigms.multifocal import layout as field_layout
from vepscope.paradigms.multifocal.view import FieldView
from vepscope.recording.pacer import Pacer
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage import flips, folder
from vepscope.storage.norms import find_norms

ARCUATE = {*range(25, 31), *range(37, 43)}
STORED = Path(__file__).parents[1] / "stored" / "v1"


def session(path, name, seconds, seed=0, late=0.0, **patient):
    chosen = protocol(name, seconds)
    patient = replace(CLEAR_PATIENT, anatomy=seed, background_uv=2, alpha_uv=1, **patient)
    if chosen.multifocal:
        patient = replace(patient, amplitude_uv=100)
    simulate(path, virtual_rig(250, chosen), chosen, patient, seed, late)
    return path


@pytest.fixture(scope="module")
def arcuate(tmp_path_factory):
    path = tmp_path_factory.mktemp("field") / "session"
    return session(path, "multifocal", 60, late=0.01, defect="arcuate", defect_depth=1)


@pytest.fixture(scope="module")
def field(arcuate):
    return analyze(arcuate).field


def silent(eye):
    return {sector.number for sector in eye.sectors if not sector.response_present}


def test_the_defect_appears_in_its_place_through_the_real_recorder(field):
    assert len(silent(field.of_eye("right")) ^ ARCUATE) <= 1
    assert not silent(field.of_eye("left"))
    assert {pair.number for pair in field.between_eyes if pair.log_ratio < -0.45} == ARCUATE
    latencies_ms = [sector.latency_ms for sector in field.of_eye("left").sectors]
    assert np.median(latencies_ms) == pytest.approx(CLEAR_PATIENT.p100_ms, abs=2)


def test_upper_and_lower_fields_have_opposite_polarity_on_the_midline(arcuate):
    eye = analyze(arcuate, Options(channels=("Mid",))).field.of_eye("left")
    signs = {s.number: np.sign(np.interp(118, eye.times_ms, s.waveform_uv)) for s in eye.sectors}
    assert [signs[n] for n in (27, 28, 39, 40, 33, 34, 45, 46)] == [-1] * 4 + [1] * 4


def test_the_trigger_lines_and_the_protocol_alone_give_the_same_map(arcuate, field, tmp_path):
    from tests.doubles.rigs import save

    chosen = save(protocol("multifocal", 60), tmp_path / "short.toml")
    options = Options(protocol=str(chosen), trigger="TRIG", channels=("Mid", "Left", "Right"))
    plain = analyze(arcuate / "eeg.vhdr", replace(options, delay_ms=8)).field
    assert plain.rate_hz == pytest.approx(60, abs=0.1)
    for ours, theirs in zip(
        field.of_eye("left").sectors, plain.of_eye("left").sectors, strict=True
    ):
        assert theirs.response_present
        assert abs(np.corrcoef(ours.waveform_uv, theirs.waveform_uv)[0, 1]) > 0.8
    with pytest.raises(Exception, match="no step of this protocol"):
        analyze(
            arcuate / "eeg.vhdr",
            replace(options, protocol=str(save(protocol("multifocal", 20), chosen))),
        )


def test_json_has_one_result_per_eye_and_without_norms_says_so(arcuate, cli):
    content = json.loads(cli("analyze", arcuate, "--json")[0])
    assert [(r["eye"], r["response_present"]) for r in content["results"]] == [
        ("right", True),
        ("left", True),
    ]
    assert (content["field"]["norms"], set(content["field"]["plots"])) == (None, {"ratio", "delay"})
    (cluster,) = content["field"]["clusters"]
    assert (cluster["eye"], set(cluster["sectors"])) == ("right", ARCUATE)
    assert "both eyes share cannot be seen" in cli("analyze", arcuate)[0]


def test_a_click_shows_that_sectors_waveform(field, qtbot):
    view = FieldView()
    qtbot.addWidget(view)
    view.resize(1300, 400)
    view.show_field(field)
    view.show()
    right = view.maps["right"]
    centre = right.to_pixels().map(QPointF(*field_layout.cells(field.places)[39].centre))
    assert centre.y() < right.height() / 2 and centre.x() > right.width() / 2
    qtbot.mouseClick(right, Qt.MouseButton.LeftButton, pos=centre.toPoint())
    assert view.sector.text() == "Sector 39"
    assert np.array_equal(view.curves["left"].yData, field.of_eye("left").sectors[38].waveform_uv)
    assert view.readings["right"].text().startswith("No response")
    assert right.fills[39].green() < view.maps["left"].fills[39].green()
    assert not view.grab().isNull()


def test_a_spoiled_segment_is_ordered_again_once(arcuate):
    from acquisition.types import Mark

    job = prepare(arcuate, Options())
    log = flips.read_log(arcuate / folder.FRAMES)
    orders = []
    for spoiled_s in (15, 25):
        run, pacer = Run(job), Pacer(job.protocol)
        run.add_marks([Mark("bad", 2000, "blink", 250 * spoiled_s)])
        run.advance(250 * 40)
        pacer.see_flip(next(flip for flip in log if flip.event == "stimulus"))
        orders += [pacer.see_snapshot(run.snapshot()) for _ in range(2)]
    assert orders == [None, None, ("again", 1), None]


def test_stored_norms_open_and_give_clusters_in_the_report(arcuate, cli, tmp_path):
    norms = STORED / "norms-multifocal.json"
    found = analyze(arcuate, Options(norms=norms)).field
    assert {n for c in found.clusters if c.plot == "ratio" for n in c.sectors} >= ARCUATE
    cli("report", arcuate, "--norms", norms, "--out", tmp_path / "report.pdf")
    text = " ".join(page.extract_text() for page in PdfReader(tmp_path / "report.pdf").pages)
    assert "Right eye, upper field: smaller than the other eye in sectors 25–30, 37–42" in text
    with pytest.raises(VepscopeError, match="differ in the band"):
        analyze(arcuate, Options(norms=norms, band_hz=(1, 40)))
    with pytest.raises(VepscopeError, match="differ in the channels"):
        analyze(arcuate, Options(norms=norms, channels=("Mid",)))
    with pytest.raises(VepscopeError, match="being simulated"):
        find_norms(protocol("multifocal"), norms, simulated=False)


def test_a_damaged_norms_file_in_the_archive_costs_no_map(arcuate, tmp_path, monkeypatch):
    monkeypatch.setenv("VEPSCOPE_ARCHIVE", str(tmp_path))
    (tmp_path / "norms").mkdir()
    shutil.copy(STORED / "norms-multifocal.json", tmp_path / "norms")
    assert analyze(arcuate).field.clusters
    (tmp_path / "norms" / "cut.json").write_text("{")
    analysis = analyze(arcuate)
    assert analysis.field.norms is None and analysis.field.eyes[0].sectors
    assert "norms cannot be read" in analysis.warnings[0]


def test_norms_are_built_from_healthy_sessions_and_found_for_that_stimulus_alone(
    tmp_path, cli, monkeypatch, arcuate
):
    monkeypatch.setenv("VEPSCOPE_ARCHIVE", str(tmp_path / "archive"))
    latencies_ms = [96, 99, 102, 105, 108]
    people = [session(tmp_path / str(ms), "reversal", 8, ms, p100_ms=ms) for ms in latencies_ms]
    assert "at least 5 people" in cli("norms", "build", *people[:4], status=2)[1]
    assert "count twice" in cli("norms", "build", *people, people[0], status=2)[1]
    assert "differ in stimulus" in cli("norms", "build", *people, arcuate, status=2)[1]
    assert "rough" in cli("norms", "build", *people, "--name", "Ours")[1]
    assert cli("norms", "list")[0].startswith("Ours: reversal, 5 simulated people")

    limits = find_norms(protocol("reversal"), simulated=True).conditions["1deg"]
    reach_ms = 2.776 * np.sqrt(1.2) * np.std(2 * latencies_ms, ddof=1)
    assert limits.latency_ms == pytest.approx((102 - reach_ms, 102 + reach_ms), abs=1.5)
    assert find_norms(protocol("reversal")) is None
    assert find_norms(protocol("reversal", rate_hz=1), simulated=True) is None
    assert find_norms(protocol("reversal-fast"), simulated=True) is None


def test_a_fast_jittered_train_gives_the_p100_and_disowns_the_normal_range(tmp_path):
    analysis = analyze(session(tmp_path / "fast", "reversal-fast", 10, late=0.01))
    assert [result.method for result in analysis.results] == ["regression"] * 2
    for result in analysis.results:
        assert result.peaks["P100"].latency_ms == pytest.approx(118, abs=1.5)
    assert "do not apply" in analysis.warnings[0]


def test_a_defect_needs_a_dartboard(cli, tmp_path):
    _, error = cli("simulate", "--defect", "arcuate", "--out", tmp_path / "s", status=2)
    assert "--protocol multifocal" in error


@pytest.mark.parametrize(
    ("person", "peak", "trough"),
    [("01", (83, 1.81), (129, -2.37)), ("02", (88, 1.15), (121, -0.99))],
)
def test_overlap_gives_the_published_kernels_of_real_flash_codes(
    data, cli, tmp_path, person, peak, trough
):
    path = data / "cvep-thielen2021" / f"thielen2021_sub-{person}.npz"
    arrays, _ = read_arrays(path)
    codes = np.tile(arrays["V"].astype(int), 5)[arrays["y"].astype(int).ravel()]
    edges = np.diff(codes, prepend=0).ravel()
    rows = [f"{at / 240}\t{'rise' if edges[at] > 0 else 'fall'}" for at in np.flatnonzero(edges)]
    (tmp_path / "events.tsv").write_text("\n".join(["onset\ttrial_type", *rows]))
    words = ("--events", tmp_path / "events.tsv", "--unit", "V", "--channels", 5, "--event", "rise")
    (result,) = json.loads(cli("analyze", path, *words, "--overlap", "--json")[0])["results"]
    times_ms, wave_uv = np.array(result["times_ms"]), np.array(result["waveform_uv"])
    early = (times_ms > 50) & (times_ms < 150)
    assert result["response_present"]
    assert times_ms[early][wave_uv[early].argmax()] == pytest.approx(peak[0], abs=5)
    assert times_ms[early][wave_uv[early].argmin()] == pytest.approx(trough[0], abs=9)
    assert np.ptp(wave_uv[early]) == pytest.approx(peak[1] - trough[1], rel=0.1)
    assert any("slow waves are poorly determined" in text for text in result["warnings"])


def test_norms_of_a_map_are_built_from_sessions_and_used(tmp_path, cli):
    people = [session(tmp_path / str(n), "multifocal-sequential", 16, n) for n in range(5)]
    cli("norms", "build", *people, "--out", tmp_path / "norms.json")
    found = analyze(people[0], Options(norms=tmp_path / "norms.json")).field
    assert set(found.plots) == {"right", "left", "ratio"}
    assert (set(found.plots["right"]), found.clusters) == ({1, 2, 3, 4}, ())
    assert "already exists" in cli("norms", "build", *people, "--out", people[0], status=2)[1]


def test_a_decided_eye_skips_its_other_runs_and_the_session_is_complete(tmp_path):
    from stimulus.player import Player
    from stimulus.schedule import make_schedule
    from vepscope.storage.settings_files import load_protocol

    chosen = load_protocol("multifocal").model_copy(update={"runs": 3, "eyes": ("right",)})
    simulate(
        tmp_path / "s",
        virtual_rig(250, chosen),
        chosen,
        replace(CLEAR_PATIENT, amplitude_uv=100),
        0,
    )
    run, pacer, orders = Run(prepare(tmp_path / "s", Options())), Pacer(chosen), []
    pacer.see_flip(flips.Flip(1, 0, "stimulus", 3, 1, 0, "stimulus", False))
    for seconds in (40, 85):
        run.advance(250 * seconds)
        orders.append(pacer.see_snapshot(run.snapshot()))
    assert orders == [None, ("enough", 3)]

    both = chosen.model_copy(update={"eyes": ("right", "left")})
    player, log = Player(both, make_schedule(both, 60), auto_start=True), [flips.LOG_HEADER]
    shown = set()
    for frame in player:
        log.append(flips.Flip.of(frame, 1, 0, 0, False).row())
        shown |= {frame.block.number} if frame.is_stimulus else set()
        if frame.changes == 100 and frame.block.number in (2, 4):
            player.command("enough", frame.block.number)
    (tmp_path / "frames.tsv").write_bytes(b"".join(log))
    assert (shown, flips.progress(tmp_path / "frames.tsv")) == ({1, 2, 4}, (1, 6))


def test_the_history_and_the_report_show_what_has_changed(tmp_path, arcuate):
    from vepscope.clinic.archive.history import describe_history, history
    from vepscope.clinic.archive.history_plot import save_history
    from vepscope.clinic.report.pdf import write_report
    from vepscope.storage.archive import Archive

    archive = Archive(tmp_path / "archive")
    archive.sessions.mkdir(exist_ok=True)
    healthy = session(tmp_path / "healthy", "multifocal", 60)
    for year, source in ((2023, healthy), (2024, healthy), (2025, arcuate)):
        visit = shutil.copytree(source, archive.sessions / f"P1_{year}")
        info = json.loads((visit / folder.INFO).read_text())
        info |= {"patient": "P1", "started": f"{year}-03-01T10:00:00+00:00"}
        (visit / folder.INFO).write_text(json.dumps(info))
        report = write_report(visit)
    text = " ".join(" ".join(page.extract_text() for page in PdfReader(report).pages).split())
    assert "Right eye: smaller in sectors 25–30, 37–42; trend -0." in text.replace("−", "-")
    assert "Left eye: no change beyond noise" in text
    found = history(archive, "P1")
    assert [len(series.points) for series in found.series] == [3, 3]
    assert set(found.series[0].points[-1].changed["smaller"]) == ARCUATE
    assert "smaller in sectors 25–30, 37–42" in describe_history(found)
    save_history(found, tmp_path / "history.png")
