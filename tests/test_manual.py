import csv
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.doubles.thesis import OldFile

ROOT = Path(__file__).parents[1]


def run(*words, cwd):
    done = subprocess.run([sys.executable, "-m", *words], cwd=cwd, capture_output=True)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout.decode(errors="replace")


def follow(page, folder):
    """What each command of a page prints."""
    blocks = re.findall(r"(?s)```sh\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"))
    return [run(*shlex.split(line), cwd=folder) for line in "".join(blocks).splitlines()]


def test_the_site_builds_with_no_broken_link(tmp_path):
    run("mkdocs", "build", "--site-dir", tmp_path, cwd=ROOT)
    assert "analyze_many" in (tmp_path / "api.html").read_text("utf-8")


def test_the_readme_links_to_files_that_exist():
    targets = re.findall(r"\]\(([^)#]+)", (ROOT / "README.md").read_text("utf-8"))
    assert len(targets) > 10
    assert [target for target in targets if not (ROOT / target).exists()] == []


def test_the_tutorials_commands_do_what_it_says(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    healthy, delayed, _, bifid, *_ = follow("tutorial.md", tmp_path)
    assert len(re.findall(r"\n  P100 10[0-4]\.", healthy)) == 2
    assert re.search(r"\n  P100 1(2[7-9]|3[01])\.", delayed)
    assert "ambiguous-peak" in bifid
    for name in ("delayed/report.pdf", "mean.png", "all.csv", "map/report.pdf"):
        assert (tmp_path / name).is_file()


def test_a_laboratory_gets_from_its_old_files_to_its_tables(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    for number, p100_ms in enumerate((96, 108, 120), 1):
        OldFile(p100_ms=(p100_ms, p100_ms + 20), seed=number).write(tmp_path / f"P0{number}.mat")
    (tmp_path / "P01-sectors.txt").write_text("1 4 7 10 " * 12)
    _, measured, *_ = follow("old-files.md", tmp_path)
    assert re.search(r"(?s)Right eye.*\n  P100 9[4-7]\..*Left eye.*\n  P100 11[4-7]\.", measured)
    with (tmp_path / "results" / "group.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 2 * 3 * 3
    for row in (row for row in rows if row["method"] == "mean"):
        expected_ms = {"right": 108, "left": 128}[row["eye"]]
        assert float(row["latency_mean_ms"]) == pytest.approx(expected_ms, abs=2)
        assert float(row["latency_sd_ms"]) == pytest.approx(12, abs=2.5)
    for pattern in ("P01-map.png", "results/tables.png", "archive/**/report.pdf"):
        assert list(tmp_path.glob(pattern))


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("from_mne", r"P100 10\d\.\d ms"),
        ("live_stream", r"P100 10\d\."),
        ("cohort", r"P5 +10\d\.\d +1[23]\d\."),
    ],
)
def test_an_example_runs_and_draws_the_figure_that_the_manual_shows(
    name, said, tmp_path, monkeypatch
):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(ROOT), str(ROOT / "examples")]))
    monkeypatch.setenv("MPLBACKEND", "agg")
    assert re.search(said, run(name, cwd=tmp_path))
    assert (tmp_path / f"{name}.png").stat().st_size > 5000
    page = (ROOT / "docs" / "examples.md").read_text("utf-8")
    assert f"examples/{name}.py" in page and f"images/examples/{name}.png" in page
