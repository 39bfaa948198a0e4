import json
from dataclasses import replace

import numpy as np
import pytest

from realtime.detection import bumps_p_value
from realtime.difference import contrast_sweeps
from realtime.partial_sums import Parts
from tests.doubles.evoked import FILE_FLAGS, bump, eeg, vep, write_evoked
from vepscope.analysis.api import analyze, analyze_pooled
from vepscope.analysis.options import Options

OPTIONS = Options(trigger="trigger", channels=("A", "B", "C"))
ODDBALL = np.random.default_rng(0).permutation([1] * 160 + [2] * 40)


def late_vep(times_ms):
    return vep(times_ms, 140)


def n1(times_ms):
    return -4 * bump(times_ms, 100, 18)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("evoked") / "vep.npz"
    return write_evoked(path, {1: late_vep}, [1] * 50, gains=(1, 0.5, 0))


@pytest.mark.parametrize("method", ["fastica", "sobi", "wavelet", "emd", "window-nuttall"])
def test_a_method_finds_the_peak_and_leaves_the_test_to_the_plain_sweeps(recording, method):
    (plain,) = analyze(recording, replace(OPTIONS, method="mean")).results
    (result,) = analyze(recording, replace(OPTIONS, method=method)).results
    assert (result.method, result.p_value, result.quality.ccr) == pytest.approx(
        (method, plain.p_value, plain.quality.ccr)
    )
    assert result.peaks["P100"].latency_ms == pytest.approx(140, abs=4)
    assert result.peaks["P100"].amplitude_uv == pytest.approx(8.7, rel=0.25)


def test_no_choice_of_components_finds_a_response_in_noise(tmp_path):
    path = write_evoked(tmp_path / "noise.npz", {1: np.zeros_like}, [1] * 30, gains=(1, 1, 1))
    choices = [(method, kept) for method in ("amuse", "emd") for kept in (None, (1,), (2,), (3,))]
    results = [
        analyze(path, replace(OPTIONS, method=method, components=kept)).results[0]
        for method, kept in choices
    ]
    assert len({result.p_value for result in results}) == 1
    assert not any(result.response_present or result.peaks for result in results)


def test_the_components_shown_are_those_that_analyze_uses(cli, recording, tmp_path):
    flags = (recording, *FILE_FLAGS, "--channels", "A,B,C", "--method", "amuse")
    out, _ = cli("components", *flags, "--plot", tmp_path / "components.png")
    components = json.loads(out)["results"][0]["components"]
    assert (tmp_path / "components.png").stat().st_size > 10_000
    out, _ = cli("analyze", *flags, "--components", "2")
    wave_uv = json.loads(out)["results"][0]["waveform_uv"]
    assert np.ptp(np.subtract(wave_uv, components[1]["waveform_uv"])) < 1e-4


@pytest.mark.parametrize("method", ["mean", "auto", "wavelet"])
def test_pooling_averages_the_sweeps_of_all_inputs(tmp_path, method):
    paths = [
        write_evoked(tmp_path / f"{seed}.npz", {1: late_vep}, [1] * count, seed=seed)
        for seed, count in enumerate((10, 30))
    ]
    options = Options(trigger="trigger", method=method)
    (pooled,) = analyze_pooled(paths, options).results
    first, second = (analyze(path, options).results[0].mean_uv for path in paths)
    assert (pooled.n_sweeps, pooled.method) == (40, method)
    np.testing.assert_allclose(pooled.mean_uv, (first + 3 * second) / 4, atol=0.05)
    assert pooled.peaks["P100"].latency_ms == pytest.approx(140, abs=4)


def test_a_mean_of_channels_is_their_mean(recording):
    means_uv = [
        analyze(recording, replace(OPTIONS, channels=(name,), method="mean")).results[0].mean_uv
        for name in ("A", "B", "A+2")
    ]
    np.testing.assert_allclose(means_uv[2], (means_uv[0] + means_uv[1]) / 2, atol=1e-6)


def test_the_mmn_is_the_difference_and_not_what_both_sounds_share(tmp_path):
    rare = {"mmn": lambda ms: n1(ms) - 4 * bump(ms, 190, 25), "same": n1}
    found = {}
    for name, response in rare.items():
        path = write_evoked(tmp_path / f"{name}.npz", {1: n1, 2: response}, ODDBALL, noise_uv=3)
        found[name] = analyze(path, Options(trigger="trigger", preset="mmn")).results
    frequent, rare, difference = found["mmn"]
    assert frequent.peaks["N1"].latency_ms == pytest.approx(100, abs=5)
    assert difference.condition == "2 - 1"
    np.testing.assert_allclose(difference.mean_uv, rare.mean_uv - frequent.mean_uv, atol=1e-9)
    low_ms, high_ms = difference.peaks["MMN"].latency_ci_ms
    assert 165 < low_ms < 190 < high_ms < 215
    assert difference.peaks["MMN"].amplitude_uv == pytest.approx(-3.7, abs=1)
    assert [result.response_present for result in found["same"]] == [True, True, False]


def test_an_implants_artefact_gives_no_peak_and_does_not_hide_the_mmn(tmp_path):
    def frequent(ms):
        return n1(ms) + 20 * np.clip(np.minimum(ms, 150 - ms) / 15, 0, 1)

    responses = {1: frequent, 2: lambda ms: frequent(ms) - 4 * bump(ms, 190, 25)}
    path = write_evoked(tmp_path / "implant.npz", responses, ODDBALL, noise_uv=3)
    first, _, difference = analyze(
        path, Options(trigger="trigger", preset="mmn", method="implant")
    ).results
    assert not first.peaks and "artefact" in first.warnings[-1]
    assert difference.peaks["MMN"].latency_ms == pytest.approx(190, abs=12)


@pytest.mark.parametrize("n_frequent", [30, 47, 120])
def test_the_test_of_a_difference_keeps_its_false_rate(n_frequent):
    rng, times_ms = np.random.default_rng(n_frequent), np.arange(-100, 500, 8.0)
    sweeps_uv = 20 * n1(times_ms) + eeg(rng, (200, 30 + n_frequent, len(times_ms)), 10)
    contrasts = (contrast_sweeps(each[:30], each[30:]) for each in sweeps_uv)
    weighted = (Parts(uv / uv.var(axis=1)[:, None], 1 / uv.var(axis=1)) for uv in contrasts)
    p_values = np.array([bumps_p_value(each, times_ms, (100, 250), 20) for each in weighted])
    assert np.mean(p_values < 0.05) < 0.1 and 0.4 < np.median(p_values) < 0.6


def test_the_brainstems_waves_are_found_in_a_fast_train(tmp_path):
    def brainstem(ms):
        waves = zip((1.7, 3.9, 6.2, 7.1), (0.3, 0.3, 0.5, -0.3), strict=True)
        return sum(size_uv * bump(ms, centre_ms, 0.25) for centre_ms, size_uv in waves)

    shape = {"noise_uv": 1, "sfreq_hz": 10_000, "gap_s": 0.02}
    path = write_evoked(tmp_path / "abr.npz", {1: brainstem}, [1] * 500, **shape)
    (result,) = analyze(path, Options(trigger="trigger", preset="abr")).results
    latencies_ms = {name: peak.latency_ms for name, peak in result.peaks.items()}
    assert latencies_ms == pytest.approx({"I": 1.7, "III": 3.9, "V": 6.2}, abs=0.15)
    assert result.peaks["V"].amplitude_uv == pytest.approx(0.8, abs=0.15)


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        (("--preset", "n400"), "mmn, p300, abr"),
        (("--preset", "abr"), "record faster"),
        (("--preset", "mmn"), "--rare"),
        (("--rare", "1"), "difference wave"),
        (("--components", "1"), "such as sobi"),
        (("--kind", "acuity"), "--protocol"),
        (("--channels", "A+Z"), "--channels"),
    ],
)
def test_mistakes_name_their_remedy(cli, recording, flags, remedy):
    out, err = cli("analyze", recording, *FILE_FLAGS, *flags, status=2)
    assert remedy in err and not out


def test_pooling_refuses_a_copy_and_another_rate(cli, recording, tmp_path):
    assert "once" in cli("analyze", recording, recording, *FILE_FLAGS, "--pool", status=2)[1]
    fast = write_evoked(tmp_path / "fast.npz", {1: vep}, [1] * 9, gains=(1, 1, 1), sfreq_hz=500)
    assert "sampling rate" in cli("analyze", recording, fast, *FILE_FLAGS, "--pool", status=2)[1]


def test_the_real_oddball_gives_its_known_difference(cli, data):
    paths = sorted(data.glob("muse-auditory-oddball/*.csv"))
    out, _ = cli(
        "analyze", *paths, "--pool", "--preset", "p300", "--channels", "TP9+TP10", "--json"
    )
    peak = json.loads(out)["results"][-1]["peaks"]["P300"]
    assert peak["latency_ms"] == pytest.approx(391, abs=4)
    assert peak["amplitude_uv"] == pytest.approx(2.45, abs=0.2)


def test_the_real_p300_has_its_known_peak(data):
    options = Options(rate_hz=500, unit="V", channels=("1",), trigger="3", preset="p300")
    peak = analyze(data / "vep-attys" / "p300raw.tsv", options).results[0].peaks["P300"]
    assert (peak.latency_ms, peak.amplitude_uv) == pytest.approx((414, 25), abs=2)
