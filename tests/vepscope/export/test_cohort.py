import csv
import multiprocessing
import os

import pytest

from tests.doubles.sessions import STORED, session
from vepscope import Options, analyze
from vepscope.clinic.export.cohort import analyze_many, describe_table, write_table
from vepscope.errors import VepscopeError


def test_a_cohort_keeps_its_order_and_goes_on_past_a_bad_file(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.edf").write_text("no EEG")
    session(tmp_path / "=ñ")
    inputs, options = ["=ñ", "bad.edf", "missing", STORED / "session"], Options(method="mean")
    outcomes = list(analyze_many(inputs, options, jobs=2))
    out, err = capfd.readouterr()
    assert out == "" and "/4" in err
    assert [str(path) for path, _ in outcomes] == list(map(str, inputs))
    expected = analyze(inputs[-1], options).to_json()
    assert outcomes[-1][1].to_json() == expected

    for _ in range(2):
        write_table(outcomes, tmp_path / "table.csv")
    with (tmp_path / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [bool(row["error"]) for row in rows] == [False, True, True, False]
    latency_ms = expected["results"][0]["peaks"]["P100"]["latency_ms"]
    assert (rows[0]["input"], float(rows[0]["P100_latency_ms"])) == ("'=ñ", latency_ms)
    text = describe_table(outcomes)
    assert f"{latency_ms:.1f}" in text and "2 of 4" in text
    assert text.count("Not analysed") == 2 and str(outcomes[1][1]) not in text


def test_a_worker_that_dies_costs_one_input(tmp_path, monkeypatch):
    class Fatal(type(tmp_path)):
        def __reduce__(self):
            return os._exit, (9,)  # Ends the worker that is handed this input.

    monkeypatch.setattr("vepscope.clinic.export.cohort.Path", lambda path: path)
    before = set(multiprocessing.active_children())
    (_, lost), (_, last) = analyze_many([Fatal("fatal"), STORED / "session"])
    assert "died (exit code 9)" in str(lost) and last.results[0].response_present
    assert set(multiprocessing.active_children()) <= before


def test_a_table_never_replaces_a_recording(tmp_path):
    (tmp_path / "eeg.csv").write_text("time,Oz\n0,1\n")
    with pytest.raises(VepscopeError, match="not overwritten"):
        write_table([], tmp_path / "eeg.csv")
