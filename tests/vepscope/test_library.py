"""`vepscope.analyze` and `vepscope.Live`, as a researcher calls them."""

import pickle
import re
from importlib.resources import files

import matplotlib
import mne
import numpy as np
import pytest

import vepscope
from tests.doubles.evoked import eeg, vep

RATE_HZ, NAMES, P100_MS = 250, ["O1", "Oz", "O2"], 112
ONSETS = 300 + 131 * np.arange(80)
ARRAY = {"rate_hz": RATE_HZ, "unit": "uV", "channel_names": NAMES}


@pytest.fixture(scope="module")
def data():
    uv = eeg(np.random.default_rng(0), (3, ONSETS[-1] + 500), 4)
    for at in ONSETS:
        uv[:, at : at + 100] += np.outer([0.6, 1, 0.6], vep(4.0 * np.arange(100), P100_MS))
    return uv


@pytest.fixture(scope="module")
def analysis(data):
    return vepscope.analyze(data, events=ONSETS, **ARRAY)


@pytest.fixture
def raw(data):
    info = mne.create_info(NAMES, RATE_HZ, "eeg")
    raw = mne.io.RawArray(data * 1e-6, info, first_samp=777, verbose="error")
    return raw.set_annotations(mne.Annotations(ONSETS / RATE_HZ, 0, "1"))


def mne_events(codes=1):
    return np.c_[ONSETS + 777, 0 * ONSETS, np.resize(codes, len(ONSETS))]


def epochs_of(raw, codes=1):
    return mne.Epochs(raw, mne_events(codes), tmin=-0.1, tmax=0.4, verbose="error")


def p100_ms(analysis):
    return [result.main.latency_ms for result in analysis.results]


def test_an_array_gives_its_p100_at_the_midline(analysis):
    (result,) = analysis.results
    assert (result.channel, result.main_peak, result.n_sweeps) == ("Oz", "P100", 80)
    assert result.main.latency_ms == pytest.approx(P100_MS, abs=1.5)


def test_a_raw_gives_what_its_array_gives_whichever_way_its_events_come(raw, analysis):
    before = raw.get_data()
    for events in (None, mne_events(), ONSETS, {"1": ONSETS.tolist()}, [(at, 1) for at in ONSETS]):
        found = vepscope.analyze(raw, events=events)
        np.testing.assert_allclose(
            found.results[0].waveform_uv, analysis.results[0].waveform_uv, atol=1e-6
        )
    np.testing.assert_array_equal(raw.get_data(), before)


def test_a_raws_bad_channels_and_stretches_are_left_out(raw):
    raw.info["bads"] = ["O1"]
    raw.annotations.append(raw.first_time + ONSETS[10] / RATE_HZ + 0.1, 0.1, "BAD_blink")
    (result,) = vepscope.analyze(raw).results
    assert result.rejected == {"BAD_blink": 1}
    assert [each.channel for each in result.by_channel] == ["Oz", "O2"]


def test_epochs_and_averages_give_the_same_peak(raw):
    epochs = epochs_of(raw, [1, 2])
    for source, count in (
        (epochs, 2),
        (epochs.average(), 1),
        (epochs.average(by_event_type=True), 2),
    ):
        assert p100_ms(vepscope.analyze(source)) == pytest.approx([P100_MS] * count, abs=3)
    for values in (epochs.get_data(), epochs.average().data):
        found = vepscope.analyze(1e6 * values, start_s=-0.1, **ARRAY)
        assert p100_ms(found) == pytest.approx([P100_MS], abs=3)


def test_options_are_taken_as_people_type_them(simulated):
    typed = vepscope.Options(channels="Oz", mains=50, band_hz=[1, 30], event=1, leave_out_runs=2)
    assert typed == vepscope.Options(
        channels=("Oz",), mains="50", band_hz=(1.0, 30.0), event="1", leave_out_runs=(2,)
    )
    assert (
        vepscope.Options(channels=[1, "O2"]).channels == vepscope.Options(channels="1, O2").channels
    )
    found = vepscope.analyze(simulated, typed, method="mean", channels="O1")
    assert [(r.channel, r.method) for r in found.results] == [("O1", "mean")]
    assert (found.band_hz, found.mains_hz) == ((1, 30), (50,))


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"rate_hz": None}, "`rate_hz`"),
        ({"unit": None}, "`unit`"),
        ({"channels": "Pz"}, "`channels`"),
        ({"channel_names": ["Oz"]}, "`channel_names`"),
        ({"band_hz": (1, 200)}, "`band_hz`"),
        ({"band_hz": 40}, "`band_hz`"),
        ({"mains": 55}, "`mains`"),
        ({"method": "magic"}, "`method`"),
        ({"kind": "n400"}, "`kind`"),
        ({"reject_uv": 0.1}, "`reject_uv`"),
        ({"events": ONSETS / RATE_HZ}, "`events`"),
        ({"events": None}, "`events`"),
        ({"events": []}, "`events`"),
        ({"event": 7}, "`event`"),
    ],
)
def test_an_error_names_the_argument_and_no_flag(data, changes, named):
    with pytest.raises(vepscope.USER_ERRORS, match=named) as error:
        vepscope.analyze(data, **ARRAY | {"events": ONSETS} | changes)
    assert not re.search(r"--\w", str(error.value))


def test_a_path_that_looks_like_a_flag_is_quoted_as_it_is(tmp_path):
    with pytest.raises(vepscope.USER_ERRORS, match="a --rate"):
        vepscope.analyze(tmp_path / "a --rate.csv")


def test_a_transposed_array_and_an_unknown_keyword_are_told_what_to_do(data):
    with pytest.raises(vepscope.USER_ERRORS, match="transpose"):
        vepscope.analyze(data.T, rate_hz=RATE_HZ, unit="uV", events=ONSETS)
    with pytest.raises(TypeError, match="rate_hz"):
        vepscope.analyze(data, sfreq=RATE_HZ)


def test_it_shows_itself_briefly_and_safely(data):
    found = vepscope.analyze(data, events={"<b>": ONSETS}, **ARRAY)
    assert len(repr(found)) < 200 and len(repr(found.results[0])) < 200
    assert "P100 11" in repr(found) and "P100 11" in found._repr_html_()
    assert "<td>&lt;b&gt;</td>" in found._repr_html_()
    assert pickle.loads(pickle.dumps(found)).to_json() == found.to_json()


def test_it_gives_a_data_frame_and_a_figure(analysis):
    frame = analysis.to_data_frame()
    assert frame["P100_latency_ms"].tolist() == pytest.approx(p100_ms(analysis), abs=1e-3)
    assert len(analysis.to_data_frame("waveforms")) == len(analysis.results[0].times_ms)
    matplotlib.use("agg")
    figure = analysis.plot()
    assert any(text.get_text().startswith("P100 11") for text in figure.axes[0].texts)
    matplotlib.pyplot.close(figure)


def test_it_gives_the_estimate_or_the_mean_as_evoked_with_places(data, raw):
    analysis = vepscope.analyze(data, events=ONSETS, delay_ms=1.5, **ARRAY)
    (result,), (estimate,), (mean,) = (
        analysis.results,
        analysis.to_evoked(),
        analysis.to_evoked("mean"),
    )
    assert (estimate.ch_names, mean.ch_names, mean.nave) == (["Oz"], NAMES, 80)
    np.testing.assert_allclose(1000 * estimate.times, result.times_ms, atol=1e-6)
    np.testing.assert_allclose(1e6 * estimate.data[0], result.waveform_uv)
    np.testing.assert_allclose(1e6 * mean.data[1], result.mean_uv)
    left, middle, right = (channel["loc"][0] for channel in mean.info["chs"])
    assert left < middle < right
    own = mne.channels.make_dig_montage(
        dict.fromkeys(NAMES, (0.01, -0.09, 0.02)), coord_frame="head"
    )
    (placed,) = vepscope.analyze(raw.set_montage(own)).to_evoked()
    np.testing.assert_allclose(placed.info["chs"][0]["loc"][:3], (0.01, -0.09, 0.02))


@pytest.mark.parametrize("lag", [-600, 0, 2000])
@pytest.mark.parametrize("options", [{}, {"method": "median", "event": "b"}, {"channels": "O1+O2"}])
def test_live_ends_as_analyze_whenever_its_events_come(data, lag, options):
    labels = np.resize(["a", "a", "b"], len(ONSETS))
    rows = list(zip(ONSETS.tolist(), labels, strict=True))
    live, rng, start, given = (
        vepscope.Live(RATE_HZ, NAMES, **options),
        np.random.default_rng(1),
        0,
        0,
    )
    assert live.analysis().results == ()
    while start < data.shape[1]:
        stop = start + int(rng.integers(0, 900))
        due = len(ONSETS) if stop >= data.shape[1] else np.searchsorted(ONSETS, stop - lag)
        live.push(data[:, start:stop], events=rows[given:due])
        start, given, so_far = stop, due, live.analysis()
    whole = vepscope.analyze(data, events=rows, **ARRAY, **options)
    assert [r.n_sweeps for r in so_far.results] == [r.n_sweeps for r in whole.results]
    assert p100_ms(so_far) == pytest.approx(p100_ms(whole), abs=0.5)
    assert live.finish().to_json() == whole.to_json()


def test_live_refuses_at_once_what_it_could_not_finish(data):
    with pytest.raises(vepscope.USER_ERRORS, match="`band_hz`"):
        vepscope.Live(RATE_HZ, NAMES, band_hz=(1, 500))
    live = vepscope.Live(RATE_HZ, NAMES)
    with pytest.raises(vepscope.USER_ERRORS, match="channels × samples"):
        live.push(data[:, :50].T)
    live.push(data, events=ONSETS)
    assert live.finish() is live.analysis()
    with pytest.raises(vepscope.USER_ERRORS, match="finished"):
        live.push(data)


def test_the_package_says_that_it_is_typed():
    assert files("vepscope").joinpath("py.typed").is_file()
    assert all(getattr(vepscope, name) for name in vepscope.__all__)


@pytest.mark.parametrize("offset", [0, 1, 2, 3])
def test_epochs_with_no_sample_at_zero_keep_their_latency(offset):
    times_ms = np.arange(-100 + offset, 400, 4.0)
    sweeps = vep(times_ms, P100_MS) + np.random.default_rng(0).normal(0, 0.3, (40, 1, 125))
    given = {"rate_hz": RATE_HZ, "unit": "uV", "start_s": times_ms[0] / 1000}
    for values in (sweeps, sweeps.mean(axis=0)):
        assert p100_ms(vepscope.analyze(values, **given)) == pytest.approx([P100_MS], abs=0.5)


def test_mnes_other_forms_are_taken(raw, analysis):
    raw.annotations.rename({"1": "checks"})
    found = vepscope.analyze(raw, events=mne.events_from_annotations(raw, verbose="error"))
    assert (found.results[0].condition, p100_ms(found)) == ("checks", p100_ms(analysis))
    evoked = epochs_of(raw).average()
    assert [r.condition for r in vepscope.analyze({"a": evoked, "b": evoked}).results] == ["a", "b"]
    assert len(vepscope.to_epochs(raw)) == 80


def test_projectors_that_wait_are_told_of(raw):
    raw.set_eeg_reference(projection=True, verbose="error")
    assert any("projectors" in text for text in vepscope.analyze(raw).warnings)


def test_what_could_be_misread_is_refused(data, raw):
    line = np.isin(np.arange(data.shape[1]), ONSETS).astype(int)
    with pytest.raises(vepscope.USER_ERRORS, match="trigger line"):
        vepscope.analyze(data, events=line, **ARRAY)
    with pytest.raises(vepscope.USER_ERRORS, match="channels or sweeps"):
        vepscope.analyze(np.ones((40, 125)), rate_hz=RATE_HZ, unit="uV")
    with pytest.raises(vepscope.USER_ERRORS, match="takes paths"):
        list(vepscope.analyze_many([raw]))
    with pytest.raises(vepscope.USER_ERRORS, match="every run"):
        vepscope.analyze(raw, leave_out_runs=1)


def test_a_filters_usual_edges_rise_for_a_brainstem_response():
    times_ms = np.arange(-10, 20, 0.05)
    wave = np.exp(-0.5 * ((times_ms - 5.6) / 0.3) ** 2)
    sweeps = wave + np.random.default_rng(0).normal(0, 0.3, (200, 1, len(wave)))
    for method in ("butterworth", "filter-bank"):
        (result,) = vepscope.analyze(
            sweeps, rate_hz=20000, unit="uV", start_s=-0.01, kind="abr", method=method
        ).results
        assert result.main.latency_ms == pytest.approx(5.6, abs=0.1)
        assert result.waveform_uv.max() > 0.5
