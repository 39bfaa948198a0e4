import csv
import json
import os
import subprocess
from pathlib import Path

import bids_validator_deno
import mne
import mne_bids
import numpy as np
import pytest
from deno import find_deno_bin

from tests.doubles.privacy import is_private
from tests.doubles.sessions import AWKWARD, edit, leaks, named_everywhere, session
from vepscope import Options, analyze
from vepscope.clinic.export.formats import export
from vepscope.clinic.export.spreadsheet import cell
from vepscope.errors import VepscopeError
from vepscope.storage.archive import Archive
from vepscope.storage.entry import Origin
from vepscope.storage.folder import open_session


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t" if path.suffix == ".tsv" else ","))


def ending(files, end):
    (path,) = (file for file in files if file.name.endswith(end))
    return path


def samples_of(folder):
    recording = open_session(folder)
    return recording.read(0, recording.n_samples)


def triggers_of(folder):
    return np.array([mark.sample for mark in open_session(folder).marks if mark.kind == "stimulus"])


def awkward(folder):
    """With awkward labels, a rate that is no whole number, and missing samples."""

    def change(info):
        info["protocol"]["conditions"][0]["name"] = AWKWARD
        info["layout"]["channels"][1]["name"] = info["layout"]["eeg"][1] = AWKWARD
        info["layout"]["sfreq_hz"] = 250.37

    edit(session(folder, "P_1", name=AWKWARD, laboratory=AWKWARD) / "session.json", change)
    samples = samples_of(folder).astype("<f4")
    samples[10:20, 0] = np.nan
    samples.tofile(folder / "eeg.eeg")
    (folder / "results.json").unlink()
    return folder


def validator_errors(root):
    """The validator's own launcher would allow it the network."""
    script = Path(bids_validator_deno.__file__).with_name("bids-validator.js")
    words = ["run", "--no-prompt", "--allow-read", "--allow-env", script, root, "--format", "json"]
    quiet = {"DENO_NO_UPDATE_CHECK": "1", "DENO_DIR": str(root.parent / "deno")}
    done = subprocess.run([find_deno_bin(), *words], capture_output=True, env=os.environ | quiet)
    report = json.loads(done.stdout)
    errors = [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"]
    return errors, report["summary"]["subjects"]


NESTED = pytest.mark.not_under_wine("a new file gets its access from the umask, not its folder")


@pytest.mark.parametrize("form", [pytest.param("bids", marks=NESTED), "edf", "csv"])
def test_an_export_names_nobody_is_private_and_overwrites_nothing(tmp_path, form):
    folder = named_everywhere(tmp_path / "s")
    files = export(folder, form, tmp_path / "out")
    assert leaks(tmp_path / "out") == []
    assert all(map(is_private, [tmp_path / "out", *files]))
    with pytest.raises(VepscopeError, match="not overwritten"):
        export(folder, form, tmp_path / "out")
    assert not list((tmp_path / "out").glob(".new-*"))


@pytest.mark.not_under_wine("the validator's Deno aborts on any script")
def test_a_dataset_passes_the_validator_and_keeps_its_patients_apart(tmp_path, cli):
    theirs = session(tmp_path / "theirs")
    Archive.set_origin(theirs, Origin(id="other"))
    folders = [
        named_everywhere(tmp_path / "ours"),
        session(tmp_path / "again", "p1", day="2026-05-05"),
        session(tmp_path / "dash", "P-1"),
        awkward(tmp_path / "awkward"),
        theirs,
    ]
    root = tmp_path / "bids"
    out, _ = cli("export", *folders, tmp_path, "--format=bids", "--out", root, "--json", status=2)
    assert ["error" in json.loads(line) for line in out.splitlines()] == [False] * 5 + [True]
    errors, subjects = validator_errors(root)
    assert errors == [] and len(subjects) == 4
    first, *_ = rows_of(root / "participants.tsv")
    assert first == {"participant_id": "sub-P1", "age": "89", "sex": "F"}


def test_bids_holds_the_samples_and_gives_the_same_latency(tmp_path):
    folder = session(tmp_path / "s")
    files = export(folder, "bids", tmp_path / "bids")
    header, events = ending(files, ".vhdr"), ending(files, "events.tsv")
    raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(header), verbose="error")
    np.testing.assert_allclose(raw.get_data("eeg").T * 1e6, samples_of(folder)[:, :4], rtol=1e-6)
    np.testing.assert_allclose(raw.get_data("TRIG")[0], samples_of(folder)[:, 6], rtol=1e-12)
    channels = rows_of(ending(files, "channels.tsv"))
    assert {row[edge] for row in channels for edge in ("low_cutoff", "high_cutoff")} == {"n/a"}
    onsets_s = raw.annotations.onset[raw.annotations.description == "left/1deg"]
    np.testing.assert_allclose(onsets_s, triggers_of(folder) / 250 + 0.008)
    options = Options(events=events, event="left/1deg", channels=("Oz",), method="mean")
    (again,) = analyze(header, options).results
    (first,) = analyze(folder, Options(channels=("Oz",), method="mean")).results
    assert again.peaks["P100"].latency_ms == pytest.approx(first.peaks["P100"].latency_ms, abs=0.1)


def test_edf_keeps_samples_triggers_and_timing(tmp_path):
    folder = awkward(tmp_path / "s")
    (path,) = export(folder, "edf", tmp_path)
    raw = mne.io.read_raw_edf(path, verbose="error")
    samples = samples_of(folder)
    exported = raw.get_data(stop=len(samples)).T
    assert raw.info["sfreq"] == pytest.approx(250.37, rel=1e-6)
    np.testing.assert_allclose(exported[20:, :4] * 1e6, samples[20:, :4], atol=0.02)
    np.testing.assert_array_equal(exported[:, 6], samples[:, 6])
    names, onsets_s = raw.annotations.description, raw.annotations.onset
    expected_s = triggers_of(folder) / 250.37 + 0.008
    np.testing.assert_allclose(onsets_s[names == f"left/{AWKWARD}"], expected_s, atol=1e-5)
    assert (names[0], names[-1]) == ("BAD_gap", "BAD_padding")


def test_edf_says_when_sixteen_bits_are_too_few(tmp_path, cli):
    samples = samples_of(folder := session(tmp_path / "s")).astype("<f4")
    samples[5, 0] = 200_000
    samples.tofile(folder / "eeg.eeg")
    assert "Oz spans" in cli("export", folder, "--format", "edf", "--out", tmp_path)[1]


def test_csv_holds_the_stored_figures_and_no_formula(tmp_path):
    folder = named_everywhere(tmp_path / "s")
    files = export(folder, "csv", tmp_path)
    stored = json.loads((folder / "results.json").read_bytes())["results"][0]["peaks"]
    automatic, reviewed = rows_of(ending(files, "results.csv"))
    assert (automatic["values"], reviewed["values"]) == ("automatic", "reviewed")
    assert float(automatic["P100_latency_ms"]) == stored["P100"]["latency_ms"]
    assert float(automatic["N75_amplitude_uv"]) == stored["N75"]["amplitude_uv"] < 0
    table = np.loadtxt(ending(files, "eeg.csv"), "f4", delimiter=",", skiprows=1, encoding="utf-8")
    np.testing.assert_array_equal(table[:, 1:], samples_of(folder))

    files = export(awkward(tmp_path / "awkward"), "csv", tmp_path)
    assert rows_of(ending(files, "results.csv"))[0]["condition"] == f"'{AWKWARD}"
    assert f"'{AWKWARD} (uV)" in rows_of(ending(files, "eeg.csv"))[0]


@pytest.mark.parametrize("start", ["=", "+", "-", "@", "\t=", "\r\n ="])
def test_text_is_never_a_formula(start):
    assert cell(f"{start}1") == f"'{start.strip()}1"
    assert cell(f"a;{start}1").startswith("a;'")
