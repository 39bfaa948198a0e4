import csv
import json
from dataclasses import replace

import mne
import numpy as np
import pytest

from vepscope.analysis.options import Options
from vepscope.research.bench.simulator import Simulation, Simulator
from vepscope.research.group.snr import snr_and_gain

READ = ("--rate", 250, "--unit", "uV", "--trigger", 4)
CLEAR = Simulation(sfreq_hz=250, seconds=20, rate_hz=4, noise_uv=4)


def write(path, seed, **changes):
    record = Simulator(replace(CLEAR, **changes), Options()).signal((seed,))
    uv = np.concatenate(list(record.chunks()))
    line = np.zeros(len(uv))
    for mark in record.marks[1:]:
        line[mark.sample : mark.sample + 3] = 5
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, np.column_stack([uv, line]), "%.3f")
    return path


def test_a_group_by_rate_with_no_number_for_noise_and_past_a_bad_file(cli, tmp_path):
    early = write(tmp_path / "a" / "vep.txt", 1, latency_ms=100)
    late = write(tmp_path / "b" / "vep.txt", 2, latency_ms=120)
    none = write(tmp_path / "c" / "vep.txt", 3, amplitude_uv=0.001)
    fast = write(tmp_path / "a" / "fast.txt", 4, rate_hz=8)
    inputs = early, tmp_path / "missing.txt", late, none, fast, early
    out, err = cli("tables", *inputs, *READ, "--json", "--out", tmp_path / "out", status=2)
    found = json.loads(out)
    assert "missing.txt" in err and "given twice" in found["errors"][1]["error"]
    assert len(found["people"]) == 4 * 3 * 3
    for row in found["people"]:
        has_numbers = {row[key] is not None for key in ("snr_db", "gain", "latency_ms")}
        assert row["person"] != "c/vep" or has_numbers == {False}
    slow, quick = (r for r in found["group"] if (r["channel"], r["method"]) == ("1", "mean"))
    assert (slow["stimulus_hz"], quick["stimulus_hz"]) == pytest.approx((4, 8), rel=0.01)
    assert (slow["n_people"], slow["n_latency"], slow["n_snr"]) == (3, 2, 2)
    assert (slow["latency_mean_ms"], slow["latency_sd_ms"]) == pytest.approx((110, 14), abs=2)
    assert (quick["n_people"], quick["latency_sd_ms"], quick["flags"]) == (1, None, ["overlap"])
    rows = list(csv.DictReader((tmp_path / "out/group.csv").read_text("utf-8-sig").splitlines()))
    assert float(rows[0]["latency_mean_ms"]) == slow["latency_mean_ms"]
    assert "missing.txt" in (tmp_path / "out/people.csv").read_text("utf-8-sig")
    assert (tmp_path / "out/tables.png").stat().st_size > 5000

    text, _ = cli("tables", fast, *READ, "--channels", 1)
    assert "moves peaks" in cli("tables", fast, *READ, "--methods", "window-hamming")[0]
    assert "a overlap" in text and "responses overlap" in text and "fastica is left out" in text


def test_each_cell_and_each_channels_snr_are_what_analyze_gives_there(cli, simulated):
    cells = json.loads(cli("tables", simulated, "--methods", "mean", "--json")[0])["people"]
    for more in ((), ("--overlap",)):
        whole, alone = (
            json.loads(cli("analyze", simulated, "--method", "mean", "--json", *more, *named)[0])
            for named in ((), ("--channels", "O1"))
        )
        for result, own in zip(whole["results"], alone["results"], strict=True):
            snrs_db = {row["channel"]: row["snr_db"] for row in result["by_channel"]}
            assert snrs_db["Oz"] == result["quality"]["snr_db"]
            assert snrs_db["O1"] == pytest.approx(own["quality"]["snr_db"], abs=0.01)
            if not more:
                (cell,) = (c for c in cells if (c["eye"], c["channel"]) == (own["eye"], "O1"))
                assert cell["snr_db"] == pytest.approx(snrs_db["O1"])
                assert cell["latency_ms"] == pytest.approx(own["peaks"]["P100"]["latency_ms"])


def test_neither_shrinking_nor_smoothing_a_response_away_raises_the_snr():
    record = Simulator(CLEAR, Options()).signal((0,))
    (plain,) = record.results("mean")
    shrunk = replace(plain, waveform_uv=plain.waveform_uv / 50, noise_uv=plain.noise_uv / 50)
    assert snr_and_gain(shrunk, plain, (0, 300)) == pytest.approx((plain.quality.snr_db, 0.02))
    assert snr_and_gain(replace(plain, waveform_uv=0 * plain.mean_uv), plain, (0, 300))[0] is None
    for method in ("butterworth-4-8", "wiener-dd"):
        (result,) = record.results(method)
        assert result.noise_uv.mean() < plain.noise_uv.mean()
        assert snr_and_gain(result, plain, (0, 300))[0] < plain.quality.snr_db - 3


def test_an_average_with_no_sweeps_is_refused(cli, tmp_path):
    wave_v = 8e-6 * np.exp(-(((np.arange(250) - 100) / 8) ** 2))
    evoked = mne.EvokedArray(wave_v[None], mne.create_info(["Oz"], 500, "eeg"), -0.1, nave=60)
    evoked.save(tmp_path / "one-ave.fif", verbose=False)
    assert "need sweeps" in cli("tables", tmp_path / "one-ave.fif", status=2)[1]
