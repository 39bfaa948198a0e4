import csv
import shutil
from dataclasses import replace

import numpy as np
import pytest

from stimulus.sequences import run_events
from tests.doubles.rigs import CLEAR_PATIENT, protocol
from vepscope import USER_ERRORS, analyze, to_epochs
from vepscope.clinic.archive.history import history
from vepscope.clinic.archive.history_plot import history_figure
from vepscope.clinic.export.cohort import describe_table, write_table
from vepscope.clinic.export.formats import export
from vepscope.clinic.report.figure import save_figure
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage.archive import Archive

PROTOCOL = protocol("multifocal", seconds=20, eyes=["left"]).adjusted(sectors=[2, 3, 7])


@pytest.fixture(scope="module")
def dartboard(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dartboard") / "session"
    simulate(
        folder,
        virtual_rig(250, PROTOCOL),
        PROTOCOL,
        replace(CLEAR_PATIENT, background_uv=2, alpha_uv=1),
        1,
    )
    analysis = analyze(folder)
    analysis.save(folder)
    return folder, analysis


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_steps_and_sectors_are_exported(dartboard, tmp_path):
    folder, analysis = dartboard
    files = {path.stem.rpartition("_")[2]: path for path in export(folder, "csv", tmp_path)}
    steps = [row["sectors"].split() for row in rows_of(files["events"]) if row["step"]]
    shown = run_events(PROTOCOL, "left", 1)
    assert steps == [[str(column + 1) for column in np.flatnonzero(row)] for row in shown]

    (eye,) = analysis.field.eyes
    write_table([(folder, analysis)], tmp_path / "cohort.csv")
    for rows in map(rows_of, (files["sectors"], tmp_path / "cohort.csv")):
        found = {int(row["sector"]): float(row["snr"]) for row in rows}
        assert found == pytest.approx({it.number: it.snr for it in eye.sectors}, rel=1e-5)
    assert len(rows_of(files["sector-waveforms"])) == 3 * len(eye.times_ms)
    assert "dartboard" in describe_table([(folder, analysis)])
    with pytest.raises(USER_ERRORS, match="to_raw"):
        to_epochs(folder)


def test_a_history_counts_the_sectors_that_respond(dartboard, tmp_path):
    folder, analysis = dartboard
    archive = Archive(tmp_path)
    shutil.copytree(folder, archive.new_session("simulated"))
    found = history(archive, "simulated")
    n_found = sum(sector.response_present for sector in analysis.field.eyes[0].sectors)
    assert n_found and found.series[0].points[0].sectors == (n_found, 3)
    (axes,) = history_figure(found).axes
    assert axes.lines[0].get_ydata() == pytest.approx([100 * n_found / 3])


def test_a_map_is_plotted_but_only_alone(dartboard, tmp_path):
    _, analysis = dartboard
    save_figure([analysis], tmp_path / "map.svg")
    assert "Grey scale: SNR" in (tmp_path / "map.svg").read_text("utf-8")
    with pytest.raises(USER_ERRORS, match="alone"):
        save_figure([analysis, analysis], tmp_path / "map.svg")
