"""Habits of other programs, on files made here from one known recording."""

import json
import tracemalloc
from datetime import datetime, timedelta

import mne
import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from acquisition.files import open_recording
from acquisition.files.counter import lost_by_counter
from acquisition.files.events import read_events
from vepscope import Options, analyze
from vepscope.errors import USER_ERRORS
from vepscope.paradigms.defaults.virtual_patient.waveforms import shape_of

HZ, N = 250, 3500
ONSETS = 263 + 125 * np.arange(24)
IS_LATE = np.arange(24) % 2 == 1
NAMES = np.where(IS_LATE, "small", "large")
ONE, TWO = [112], [112, 140]
QUICK = settings(
    max_examples=150, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)


def eeg(latencies_ms=ONE):
    uv = np.random.default_rng(0).normal(0, 0.5, (N, 2))
    for at, late in zip(ONSETS, IS_LATE, strict=True):
        uv[at : at + 100, 0] += 12 * shape_of("reversal", 0)(
            4.0 * np.arange(100) - latencies_ms[-int(late)]
        )
    return uv.round(2)


def table(path, heading, rows, separator=","):
    lines = [*heading, *(separator.join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def plain(tmp_path, latencies_ms=ONE):
    return table(
        tmp_path / "eeg.csv",
        ["time (s),Oz (uV),Fz (uV)"],
        np.c_[np.arange(N) / HZ, eeg(latencies_ms)],
    )


def found(path, **options):
    results = analyze(path, Options(**options)).results
    return {r.condition: round(r.peaks["P100"].latency_ms / 4) * 4 for r in results if r.peaks}


def dated(seconds, start="2020-01-01 23:59:55"):
    return (datetime.fromisoformat(start) + timedelta(seconds=seconds)).isoformat(
        " ", "milliseconds"
    )


def trigger():
    return np.isin(np.arange(N), ONSETS).astype(int)


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("onset_s,duration_s,name", lambda at, name: (at / HZ, 0, name)),
        ("onset,duration,description", lambda at, name: (dated(at / HZ, "1970-01-01"), 0, name)),
        ("# MNE-Annotations\n# onset, duration, description", lambda at, name: (at / HZ, 0, name)),
        ("onset,trial_type,value", lambda at, name: (at / HZ, "stimulus", name)),
        ("onset,trial_type,sample", lambda at, name: (int(at / HZ * 10) / 10, name, at)),
        ("onset,trial_type,sample", lambda at, name: (at / HZ, name, at + 5000)),
    ],
)
def test_events_mean_what_their_author_meant(tmp_path, heading, row):
    events = table(tmp_path / "events.csv", [heading], map(row, ONSETS, NAMES))
    assert found(plain(tmp_path, TWO), events=events) == {"large": 112, "small": 140}


def test_a_column_that_could_name_conditions_is_named_with_its_option(tmp_path):
    events = table(tmp_path / "events.csv", ["onset,checks"], zip(ONSETS / HZ, NAMES, strict=True))
    path = plain(tmp_path, TWO)
    assert "--label-column checks" in " ".join(analyze(path, Options(events=events)).warnings)
    assert found(path, events=events, label_column="checks") == {"large": 112, "small": 140}


def test_bad_and_boundary_rows_drop_sweeps_and_a_cell_may_hold_several_codes(tmp_path):
    rows = [*((at / HZ, 0, "7:9") for at in ONSETS), (2.2, 0.1, "BAD_blink"), (6.8, 30, "boundary")]
    events = table(tmp_path / "events.tsv", ["onset\tduration\tvalue"], rows, "\t")
    results = analyze(plain(tmp_path), Options(events=events)).results
    assert [(r.condition, r.rejected) for r in results] == [
        (c, {"BAD_blink": 1, "gap": 3}) for c in "79"
    ]


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("Counter", lambda n: n + 7),
        ("Packet", lambda n: n % 256),
        ("Timestamp", lambda n: dated(n / HZ)),
        ("time (s)", lambda n: n / HZ),
    ],
)
def test_lost_samples_become_gaps_and_move_no_later_event(tmp_path, name, cell):
    rows = [(*uv, cell(n)) for n, uv in enumerate(eeg()) if not 500 <= n < 517]
    path = table(tmp_path / "eeg.csv", [f"Oz (uV),Fz (uV),{name}"], rows)
    events = table(tmp_path / "events.csv", ["onset"], ONSETS[:, None] / HZ)
    assert found(path, events=events, rate_hz=HZ) == {"1": 112}
    assert found(path, events=events, rate_hz=HZ, onsets="samples") != {"1": 112}


@QUICK
@given(
    st.sampled_from([128, 200, 256, 65536]),
    st.integers(0, 255),
    st.integers(20, 900),
    st.integers(1, 100),
)
def test_a_counter_shows_each_loss_wherever_it_wraps(modulus, first, row, n_lost):
    counts = np.delete(first + np.arange(2000.0), slice(row, row + n_lost)) % modulus
    assert lost_by_counter(counts) == [(row, n_lost)]


def test_a_wrapping_counter_is_no_clock(tmp_path):
    path = table(tmp_path / "eeg.csv", [], np.c_[np.arange(N) % 256, eeg()])
    assert open_recording(path).sfreq_hz is None


def mne_epochs(tmin=-0.1, tmax=0.4):
    raw = mne.io.RawArray(
        1e-6 * eeg(TWO).T + 1e-3, mne.create_info(["Oz", "Fz"], HZ, "eeg"), verbose="error"
    )
    events, names = np.c_[ONSETS, 0 * ONSETS, 1 + IS_LATE], {"large": 1, "small": 2}
    return mne.Epochs(raw, events, names, tmin, tmax, None, preload=True, verbose="error")


@pytest.mark.parametrize("span_s", [(-0.1, 0.4), (0, 0.3), (-0.5, 0.8), (-0.02, 0.26)])
def test_epochs_of_any_usual_span_are_measured(tmp_path, cli, span_s):
    epochs = mne_epochs(*span_s)
    epochs.save(path := tmp_path / "vep-epo.fif", verbose="error")
    assert found(path) == {"large": 112, "small": 140}
    about = json.loads(cli("info", path, "--json")[0])
    assert (about["n_samples"], about["n_events"]) == (24 * len(epochs.times), 24)
    cli("report", path, "--out", tmp_path / "report.pdf")
    assert "already cut" in cli("replay", path, status=2)[1]


def test_averages_get_their_peaks_and_nothing_invented(tmp_path, cli):
    mne.write_evokeds(
        path := tmp_path / "vep-ave.fif", mne_epochs().average(by_event_type=True), verbose="error"
    )
    assert found(path) == {"large": 112, "small": 140}
    for result in analyze(path).results:
        assert (result.n_sweeps, result.p_value, result.peaks["P100"].latency_ci_ms) == (
            12,
            None,
            None,
        )
    cli("report", path, "--out", tmp_path / "report.pdf")
    cli("analyze", path, "--plot", tmp_path / "plot.png")
    assert "single sweeps" in cli("analyze", path, "--method", "wavelet", status=2)[1]
    times_ms = np.arange(-20, 300, 0.5)
    rows = np.c_[times_ms, 9 * shape_of("reversal", 0)(times_ms - 124)].round(3)
    assert found(table(tmp_path / "a.txt", ["Patient 7", "Time ms\tOz (µV)"], rows, "\t")) == {
        "average": 124
    }


def test_epoched_sets_and_fieldtrips_trials(tmp_path):
    epochs = mne_epochs()
    uv, n_times = 1e6 * epochs.get_data(), len(epochs.times)
    events = [(name, n * n_times + 26.0) for n, name in enumerate(NAMES)] + [("press", 90.0)]
    content = {
        **{"nbchan": 2, "pnts": n_times, "trials": 24, "srate": HZ, "xmin": -0.1},
        "data": uv.transpose(1, 2, 0),
        "chanlocs": np.array([("Oz",), ("Fz",)], [("labels", object)]),
        "event": np.array(events, [("type", object), ("latency", object)]),
    }
    savemat(tmp_path / "e.set", {"EEG": content}, appendmat=False)
    assert found(tmp_path / "e.set") == {"large": 112, "small": 140}
    trials, times = np.empty((2, 24), object)
    for n in range(24):
        trials[n], times[n] = uv[n, :, n % 3 :], epochs.times[n % 3 :]
    labels = np.array(["Oz", "Fz"], object)
    data = {
        "label": labels,
        "fsample": HZ,
        "trial": trials,
        "time": times,
        "trialinfo": 4.0 + IS_LATE,
    }
    savemat(tmp_path / "f.mat", {"cleaned": data})
    assert found(tmp_path / "f.mat", unit="uV") == {"4": 112, "5": 140}


def test_a_bad_channel_is_never_used_in_silence(tmp_path):
    epochs = mne_epochs()
    epochs.info["bads"] = ["Oz"]
    epochs.save(path := tmp_path / "vep-epo.fif", verbose="error")
    assert {result.channel for result in analyze(path).results} == {"Fz"}
    assert "Oz is marked bad" in " ".join(analyze(path, Options(channels=("Oz",))).warnings)


def labchart_text(tmp_path):
    top = ["Interval=\t0.004 s", "ChannelTitle=\tOz\tFz", "Range=\t2.000 mV\t2.000 mV"]
    rows = [
        (n / HZ, *uv / 1000, *["#* go "] * on)
        for n, (uv, on) in enumerate(zip(eeg(), trigger(), strict=True))
    ]
    lines = ["\t".join(map(str, row)) for row in rows]
    return table(tmp_path / "a.txt", [*top, *lines[:1500], *top, *lines[1500:]], []), {}


def labchart_mat(tmp_path):
    comments = [(-1, 1, at, 1, 1) for at in ONSETS]
    content = {
        "data": 1e-6 * eeg().T.ravel(),
        "datastart": [[1], [N + 1]],
        "dataend": [[N], [2 * N]],
    }
    content |= {"samplerate": [[HZ], [HZ]], "tickrate": HZ, "titles": ["Oz", "Fz"], "unittext": "V"}
    savemat(
        tmp_path / "a.mat", content | {"unittextmap": [[1], [1]], "com": comments, "comtext": "go"}
    )
    return tmp_path / "a.mat", {}


def early_openbci(tmp_path):
    rows = np.c_[np.arange(N) % 256, eeg(), np.zeros((N, 8)), trigger()]
    path = table(
        tmp_path / "a.txt", ["%OpenBCI Raw EEG Data", "%Sample Rate = 250.0 Hz"], rows, ", "
    )
    return path, {"trigger": "12", "channels": ("2",)}


def mind_monitor(tmp_path):
    rows = []
    for n, (uv, on) in enumerate(zip(eeg() + 800, trigger(), strict=True)):
        rows += [(dated(n / HZ), "", "", "", "/Marker/1")] * on + [(dated(n / HZ), *uv, 90)]
    return table(tmp_path / "a.csv", ["TimeStamp,RAW_TP9,RAW_AF7,Battery,Elements"], rows), {}


def neuroelectrics(tmp_path):
    rows = np.c_[1000 * eeg(), np.ones((N, 6)), 3 * trigger(), 1.6e12 + 4 * np.arange(N)].astype(
        np.int64
    )
    table(tmp_path / "a.info", ["EEG sampling rate: 250 Samples/second"], [])
    return table(tmp_path / "a.easy", [], rows, "\t"), {"channels": ("1",)}


def unicorn(tmp_path):
    rows = np.c_[eeg(), np.ones((N, 13)), np.arange(N) + 1, np.ones(N)]
    events = table(tmp_path / "events.csv", ["onset"], ONSETS[:, None] / HZ)
    return table(tmp_path / "a.csv", [], rows), {"events": events, "channels": ("1",)}


def openvibe(tmp_path):
    codes = np.where(trigger(), "33025", "").astype(object)
    codes[ONSETS[::2]] = "33025:32779"
    rows = [
        (n / HZ, n // 32, *uv, code, "", "")
        for n, (uv, code) in enumerate(zip(eeg(), codes, strict=True))
    ]
    heading = ["Time:250Hz,Epoch,Oz,Fz,Event Id,Event Date,Event Duration"]
    return table(tmp_path / "a.csv", heading, rows), {"unit": "uV", "event": "33025"}


def workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("EEG")
    for row in [
        ["Time (s)", "Oz (µV)", "Fz (µV)", "Trigger"],
        *np.c_[np.arange(N) / HZ, eeg(), trigger()].tolist(),
    ]:
        sheet.append(row)
    book.save(tmp_path / "A.XLSX")
    return tmp_path / "A.XLSX", {}


def auxiliary_line(tmp_path):
    line = np.convolve(trigger(), np.ones(20))[:N]
    return table(tmp_path / "a.csv", ["Oz (uV),Fz (uV),AUX1"], np.c_[eeg(), line]), {"rate_hz": HZ}


TEXTS = [labchart_text, early_openbci, mind_monitor, neuroelectrics, unicorn, openvibe]


@pytest.mark.parametrize("make", [*TEXTS, labchart_mat, workbook, auxiliary_line])
def test_an_ordinary_file_is_read(tmp_path, make):
    path, options = make(tmp_path)
    (result,) = analyze(path, Options(**options)).results
    assert result.n_sweeps + result.n_rejected == 24
    assert result.peaks["P100"].latency_ms == pytest.approx(112, abs=1)
    assert result.peaks["P100"].amplitude_uv == pytest.approx(12, rel=0.1)


@pytest.fixture(scope="module")
def seeds(tmp_path_factory):
    """The first lines of each kind of text file."""
    paths = [make(tmp_path_factory.mktemp("seed"))[0] for make in TEXTS]
    found = [(p.suffix, "\n".join(p.read_text("utf-8").split("\n")[:30])) for p in paths]
    events = "onset,duration,trial_type,value,sample\n" + "1.2,0.5,a,1:2,300\n2,1,BAD_x,3,500\n" * 4
    return [*found, (".events", events)], open_recording(plain(tmp_path_factory.mktemp("seed")))


SPLINTERS = [
    "",
    "\n",
    "\t",
    ",",
    "#* ",
    "=",
    "1e999",
    "-1",
    "nan",
    "9" * 30,
    "0",
    ":",
    '"',
    "Interval=\n",
    "\xa0",
]


@settings(QUICK, max_examples=600)
@given(
    st.integers(0, 6),
    st.lists(
        st.tuples(st.integers(0, 400), st.integers(0, 60), st.sampled_from(SPLINTERS)), max_size=4
    ),
)
def test_a_spoilt_file_is_read_or_refused_in_little_memory(seeds, tmp_path, kind, edits):
    ending, text = seeds[0][kind]
    for at, length, splinter in edits:
        text = text[:at] + splinter + text[at + length :]
    (path := tmp_path / f"spoilt{ending}").write_text(text, encoding="utf-8")
    tracemalloc.start()
    try:
        if ending == ".events":
            assert read_events(path, seeds[1], HZ)
        else:
            assert open_recording(path).read(0, 5).size
    except USER_ERRORS as error:
        assert path.name in str(error)
    finally:
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak_bytes < 50e6


def test_the_application_shows_what_it_understood_and_remembers_the_correction(
    qtbot, tmp_path, monkeypatch
):
    from PyQt6.QtWidgets import QFileDialog

    from vepscope.gui.shell import Shell
    from vepscope.gui.workplace import Workplace

    first, second = (
        table(tmp_path / n, ["Oz,Fz,Trigger"], np.c_[eeg(), trigger()]) for n in ("a.csv", "b.csv")
    )
    files = iter([first, second])
    monkeypatch.setattr(
        QFileDialog, "getOpenFileName", staticmethod(lambda *_: (str(next(files)), ""))
    )
    monkeypatch.setattr(
        QFileDialog, "getSaveFileName", staticmethod(lambda *_: (str(tmp_path / "a.pdf"), ""))
    )
    shell = Shell(Workplace(tmp_path / "home", rig="virtual", archive=str(tmp_path / "archive")))
    qtbot.addWidget(shell)
    shell.open("file")
    page = shell.page
    qtbot.waitUntil(lambda: "sampling rate" in page.notes.text())
    assert not page.measure.isEnabled()
    page.rate.setValue(HZ)
    page.unit.setCurrentIndex(page.unit.findData("uV"))
    qtbot.waitUntil(page.measure.isEnabled)
    assert "Events: 1 × 24" in page.understood.text()
    page.measure.click()
    qtbot.waitUntil(lambda: "P100 11" in page.findings.text(), timeout=60_000)
    assert (tmp_path / "a.pdf").is_file()
    shell.grab().save(str(tmp_path / "file.png"))
    page.rate.setValue(0)
    page.choose()
    qtbot.waitUntil(lambda: page.name.text() == "b.csv" and page.measure.isEnabled())
    assert page.rate.value() == HZ


def test_the_application_splits_an_old_file_by_its_eyes(qtbot, tmp_path, monkeypatch):
    from PyQt6.QtWidgets import QFileDialog

    from tests.doubles.thesis import OldFile
    from vepscope.gui.shell import Shell
    from vepscope.gui.workplace import Workplace

    (tmp_path / "order.txt").write_text("1 2 3")
    files = iter([OldFile().write(tmp_path / "old.mat"), tmp_path / "order.txt"])
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(next(files)), ""))
    shell = Shell(Workplace(tmp_path / "home", rig="virtual", archive=str(tmp_path / "archive")))
    qtbot.addWidget(shell)
    shell.open("file")
    page = shell.page
    qtbot.waitUntil(lambda: "pause for 68 s" in page.notes.text())
    page.eyes.setCurrentIndex(page.eyes.findData("right,left"))
    qtbot.waitUntil(lambda: "1 (Right eye) × 192, 1 (Left eye) × 192" in page.understood.text())
    assert "Runs: 4. Rests: 3." in page.understood.text() and "contrast line" in page.notes.text()
    shell.grab().save(str(tmp_path / "file.png"))
    page.patient.setText("P7")
    page.day.setText("2019-03-05")
    page.keep.click()
    qtbot.waitUntil(lambda: "overlap" in page.findings.text(), timeout=60_000)
    (filed,) = (tmp_path / "archive").rglob("session.json")
    assert filed.parent.name.startswith("P7_20190305")
    page.files["sector_order"].click()
    qtbot.waitUntil(lambda: "lists 3 sectors" in page.notes.text())
