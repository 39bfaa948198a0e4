import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run(*words, cwd):
    done = subprocess.run([sys.executable, "-m", *words], cwd=cwd, capture_output=True)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout.decode(errors="replace")


def test_the_site_builds_with_no_broken_link(tmp_path):
    run("mkdocs", "build", "--site-dir", tmp_path, cwd=ROOT)
    assert "analyze_many" in (tmp_path / "api.html").read_text("utf-8")


def test_the_readme_links_to_files_that_exist():
    targets = re.findall(r"\]\(([^)#]+)", (ROOT / "README.md").read_text("utf-8"))
    assert len(targets) > 10
    assert [target for target in targets if not (ROOT / target).exists()] == []


def test_the_tutorials_commands_do_what_it_says(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    blocks = re.findall(r"(?s)```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"))
    said = [run(*shlex.split(line), cwd=tmp_path) for line in "".join(blocks).splitlines()]
    healthy, delayed, _, bifid, *_ = said
    assert len(re.findall(r"\n  P100 10[0-4]\.", healthy)) == 2
    assert re.search(r"\n  P100 1(2[7-9]|3[01])\.", delayed)
    assert "ambiguous-peak" in bifid
    for name in ("delayed/report.pdf", "mean.png", "all.csv", "map/report.pdf"):
        assert (tmp_path / name).is_file()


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
