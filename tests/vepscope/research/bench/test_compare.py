import csv
import json
import math
from dataclasses import replace

import numpy as np
import pytest

from realtime.estimators import estimate
from realtime.settings import Settings
from vepscope.analysis.options import Options
from vepscope.research.bench.compare import (
    Plan,
    compare_recording,
    compare_simulated,
    expand_methods,
)
from vepscope.research.bench.presets import BRAINSTEM, PRESETS
from vepscope.research.bench.scores import Scorer, Scores, paired_tests, summarise
from vepscope.research.bench.simulator import Simulation, Simulator
from vepscope.research.bench.waveform import write_waveform

QUIET = Simulation(noise_uv=0.001, seconds=20)
QUICK = ("--seconds", 8, "--rate", 250, "--trials", 2)


def raw(simulation, options=None):
    record = Simulator(simulation, options or Options()).signal((0,))
    onsets = [mark.sample for mark in record.marks if mark.kind == "stimulus"]
    return np.concatenate(list(record.chunks()))[:, 0], np.array(onsets)


def raw_sweeps(simulation):
    uv, onsets = raw(simulation)
    return uv[onsets[:, None] + np.arange(300)]


def test_jitter_shimmer_and_width_each_vary_what_they_name():
    plain = raw_sweeps(QUIET)
    moved, scaled, stretched = (
        raw_sweeps(replace(QUIET, modulation="sine", **change))
        for change in ({"jitter_ms": 10}, {"shimmer": 0.5}, {"width": 0.5})
    )
    assert set(plain.argmax(axis=1)) == set(scaled.argmax(axis=1)) == {100}
    assert np.percentile(moved.argmax(axis=1), [0, 100]) == pytest.approx([90, 110])
    assert np.percentile(scaled.max(axis=1) / plain.max(), [0, 100]) == pytest.approx(
        [0.5, 1.5], abs=0.01
    )
    widths = np.sum(stretched > plain.max() / 2, axis=1) / np.sum(plain[0] > plain.max() / 2)
    assert np.percentile(widths, [0, 100]) == pytest.approx([0.5, 1.5], abs=0.08)
    assert stretched.max(axis=1) == pytest.approx(plain.max(), rel=0.01)


def test_hum_and_quantisation():
    uv, _ = raw(replace(QUIET, hum_uv=20, adc_step_uv=0.5))
    spectrum = np.abs(np.fft.rfft(uv[:1000])) / 500
    assert spectrum[[60, 180]] == pytest.approx([20, 6], rel=0.03)
    assert np.diff(np.unique(uv)).min() == 0.5


def test_the_truth_of_a_fast_train_holds_its_neighbours():
    fast = replace(QUIET, rate_hz=8)
    truth_uv = Simulator(fast, Options()).truth_uv(np.arange(300.0))
    assert raw_sweeps(fast)[50] == pytest.approx(truth_uv, abs=0.01)


def test_recorded_noise_keeps_its_rate_and_size(tmp_path):
    np.savetxt(tmp_path / "rest.txt", np.random.default_rng(0).normal(0, 0.02, 6000))
    simulation = Simulation(noise=str(tmp_path / "rest.txt"), seconds=8)
    uv, onsets = raw(simulation, Options(rate_hz=250, unit="mV"))
    assert set(np.diff(onsets)) == {125}
    assert uv[: onsets[0]].std() == pytest.approx(20, rel=0.05)


def test_scores_of_a_known_estimate():
    scorer = Scorer(Settings(1000, ("Oz",), {}), (0, 300))
    truth_uv = Simulator(QUIET, Options()).truth_uv(scorer.settings.times_ms)
    noise_uv = np.random.default_rng(0).normal(0, 20, (100, len(truth_uv)))
    sweeps_uv = truth_uv + noise_uv
    halves_uv = truth_uv + np.array([[1], [-1]]) * np.sin(2 * np.pi * scorer.settings.times_ms / 20)
    half = scorer.scores(truth_uv / 2 + 7, halves_uv, sweeps_uv, truth_uv)
    assert (half.snr_db, half.correlation, half.gain) == pytest.approx((20 * math.log10(2), 1, 0.5))
    assert (half.latency_ms, half.nrr_uv) == pytest.approx((100, math.sqrt(0.5)), rel=0.01)
    perfect = scorer.scores(truth_uv, halves_uv, sweeps_uv, truth_uv)
    assert perfect.artefact_ratio == pytest.approx(1, abs=0.4)
    flat = scorer.scores(0 * truth_uv, 0 * halves_uv, sweeps_uv, truth_uv)
    assert flat.snr_db == 0
    assert math.isnan(flat.latency_ms)


def with_errors(errors_uv):
    return [Scores(0, error, 0.5, 1, 0, 100 + error, 0, 0, 0) for error in errors_uv]


def test_wilcoxon_and_the_spread_of_latency():
    errors_uv = np.arange(1.0, 9)
    scores = {
        "a": with_errors(2 * errors_uv),
        "b": with_errors(errors_uv),
        "c": with_errors(errors_uv),
    }
    tests = {(t.better, t.worse): t for t in paired_tests(scores) if t.score == "error_uv"}
    assert (tests["b", "a"].p_value, tests["b", "a"].p_holm) == (2 / 2**8, 6 / 2**8)
    assert tests["b", "c"].p_value == 1
    summary = summarise(with_errors([-10, 0, 10]))
    assert (summary["latency_ms"], summary["latency_sd_ms"], summary["latency_cv_percent"]) == (
        100,
        10,
        10,
    )


def test_error_falls_with_the_root_of_the_length_and_agrees_with_nrr():
    lengths = {str(s): Simulation(seconds=s, noise_uv=60, sfreq_hz=250) for s in (10, 40)}
    found = compare_simulated(lengths, Plan(("mean",), 8), Options(reject_uv=math.inf))
    short, long = (summarise(condition.scores["mean"]) for condition in found.conditions)
    assert short["error_uv"] / long["error_uv"] == pytest.approx(2, rel=0.2)
    assert long["nrr_uv"] == pytest.approx(long["error_uv"], rel=0.2)


def test_every_kind_of_method_finds_a_digitised_response(cli, tmp_path):
    times_ms = np.arange(0, 300, 2.0)
    write_waveform(tmp_path / "w.csv", times_ms, 9 * np.sinc((times_ms - 131) / 25))
    methods = "mean,auto,median,wavelet,amuse,butterworth-2-20,wiener-dd,window-nuttall"
    words = ("--waveform", tmp_path / "w.csv", "--noise-uv", 4, "--methods", methods, *QUICK)
    out, _ = cli("compare", *words, "--json", "--out", tmp_path / "out")
    (condition,) = json.loads(out)["conditions"]
    assert condition["true_latency_ms"] == pytest.approx(131, abs=0.2)
    for name in methods.split(",")[:6]:
        assert condition["methods"][name]["latency_ms"] == pytest.approx(131, abs=2), name
        assert condition["methods"][name]["correlation"] > 0.9, name
    assert condition["methods"]["window-nuttall"]["gain"] < 0.2
    with (tmp_path / "out" / "table.csv").open(encoding="utf-8-sig") as file:
        table = {row["method"]: float(row["error_uv"]) for row in csv.DictReader(file)}
    assert table == {name: row["error_uv"] for name, row in condition["methods"].items()}
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert written == {"table.csv", "trials.csv", "tests.csv", "scores.png", "waveforms.png"}


def test_the_seed_decides_the_result(cli):
    first, again, other = (
        cli("compare", "--methods", "mean", *QUICK, "--seed", n)[0] for n in (1, 1, 2)
    )
    assert first == again != other


def test_the_latency_preset_has_the_published_latencies(cli):
    words = ("--preset", "latency", "--methods", "mean,auto", "--noise-uv", 1, *QUICK, "--json")
    conditions = json.loads(cli("compare", *words)[0])["conditions"]
    assert [c["methods"]["mean"]["latency_ms"] for c in conditions] == pytest.approx(
        [100, 100, 80, 120], abs=2.5
    )
    assert conditions[0]["methods"]["auto"]["gain"] > 0.9
    assert {c["n_sweeps"] for c in conditions} == {64}


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_is_within_the_limits(name):
    for simulation in PRESETS[name].simulations({}).values():
        assert Simulator(simulation, Options()).n_samples > 45_000


def test_a_recording_is_scored_against_sweeps_that_the_estimate_has_not_seen(tmp_path):
    samples = np.random.default_rng(0).normal(0, 10, (20_000, 2))
    samples[:, 1] = np.arange(len(samples)) % 200 == 100
    np.savetxt(tmp_path / "noise.txt", samples, "%.2f")
    options = Options(rate_hz=250, unit="uV", trigger="2")
    found = compare_recording(tmp_path / "noise.txt", Plan(("mean",), 4), options)
    # Against all sweeps, a quarter of them would correlate at 0.5.
    assert abs(summarise(found.conditions[0].scores["mean"])["correlation"]) < 0.25
    assert any("finds no response" in warning for warning in found.warnings)


def test_a_session_gives_a_table_for_each_eye(cli, simulated):
    out, _ = cli("compare", simulated, "--methods", "mean,weighted", "--trials", 3, "--json")
    found = json.loads(out)
    assert found["reference"] == "held-out sweeps"
    assert [condition["name"][:4] for condition in found["conditions"]] == ["Righ", "Left"]
    assert all(c["methods"]["weighted"]["correlation"] > 0.7 for c in found["conditions"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--methods", "best"), "no method 'best'"),
        (("--preset", "thesis"), "no preset"),
        (("--preset", "rates", "--stimulus-hz", 4), "varies --stimulus-hz"),
        (("--jitter-ms", "nan"), "--jitter-ms must lie"),
        (("--seconds", 30_000), "Lower --seconds"),
        (("--noise", "pink"), "white, eeg, or a recording"),
        (("--noise-uv", 5000, *QUICK), "--reject-uv"),
        (("--window-ms", 500, 600), "--window-ms"),
        (("--event", "1"), "is for a recording"),
        (("file.edf", "--shimmer", 0.1), "is for simulated"),
    ],
)
def test_mistakes_name_their_remedy(cli, words, message):
    assert message in cli("compare", *words, status=2)[1]


def test_filters_are_crossed_with_windows(cli, simulated):
    assert len(expand_methods(["filters+windows"])) == 20
    sweeps_uv, times_ms = np.random.default_rng(0).normal(size=(8, 300)), np.arange(300.0)
    passed_uv = estimate("butterworth-2-20", sweeps_uv, times_ms).sweeps_uv
    assert estimate("butterworth-2-20+window-hamming", sweeps_uv, times_ms).waveform_uv == (
        pytest.approx(estimate("window-hamming", passed_uv, times_ms).waveform_uv)
    )
    out, _ = cli("compare", *QUICK, "--methods", "bessel+windows")
    assert out.count("bessel+window-") == 5
    out, _ = cli("analyze", simulated, "--method", "bessel+window-hamming")
    assert "A window moves peaks" in out
    assert "filters+windows" in cli("compare", "--methods", "windows+filters", status=2)[1]


def test_a_brainstem_response_simulated_or_recorded(cli, tmp_path):
    words = "--kind", "abr", "--rate", 10_000, "--trials", 2, "--methods", "mean,wiener", "--json"
    record = Simulator(
        replace(BRAINSTEM.common, sfreq_hz=10_000, noise_uv=0.5), Options(kind="abr")
    ).signal((0,))
    uv = np.concatenate(list(record.chunks()))[:, 0]
    line = np.isin(np.arange(len(uv)) // 10, [mark.sample // 10 for mark in record.marks[1:]])
    np.savetxt(tmp_path / "abr.txt", np.column_stack([uv, 5 * line])[95_000:], "%.2f")
    for source in ((), (tmp_path / "abr.txt", "--unit", "uV", "--trigger", 2)):
        (condition,) = json.loads(cli("compare", *source, *words)[0])["conditions"]
        assert condition["methods"]["wiener"]["latency_ms"] == pytest.approx(5.7, abs=0.2)
        assert condition["methods"]["mean"]["gain"] > 0.4
    assert "5000 samples" in cli("compare", "--kind", "abr", "--rate", 1000, status=2)[1]
    assert "--preset" in cli("compare", "--kind", "abr", "--preset", "rates", status=2)[1]
