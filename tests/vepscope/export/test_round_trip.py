"""What is exported is read back to the same result."""

from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.doubles.rigs import CLEAR_PATIENT, protocol
from vepscope import Options, analyze
from vepscope.clinic.export.formats import export
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig


def read_back(folder, kind):
    if kind == "edf":
        return analyze(next(folder.rglob("*.edf")))
    if kind == "bids":
        events = next(folder.rglob("*_events.tsv"))
        return analyze(next(folder.rglob("*.vhdr")), Options(events=events))
    (samples,) = (path for path in folder.rglob("*.csv") if path.stem.endswith("eeg"))
    return analyze(samples, Options(events=next(folder.rglob("*events.csv"))))


@settings(max_examples=4, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from([250, 500, 1000]),
    st.integers(85, 160),
    st.integers(0, 99),
    st.sampled_from([0, 0.01]),
)
def test_each_format_gives_the_sessions_result(
    tmp_path_factory, sfreq_hz, p100_ms, seed, late_share
):
    folder = tmp_path_factory.mktemp("trip")
    patient = replace(CLEAR_PATIENT, p100_ms=p100_ms, anatomy=seed)
    simulate(
        folder / "s", virtual_rig(sfreq_hz), protocol("reversal", 12), patient, seed, late_share
    )
    own = {result.eye: result for result in analyze(folder / "s").results}
    for kind in ("csv", "edf", "bids"):
        (folder / kind).mkdir()
        export(folder / "s", kind, folder / kind, [])
        results = read_back(folder / kind, kind).results
        assert sorted((r.eye, r.condition) for r in results) == [
            ("left", "1deg"),
            ("right", "1deg"),
        ]
        for result in results:
            ours, theirs = own[result.eye].peaks["P100"], result.peaks["P100"]
            assert (result.channel, result.n_sweeps) == (
                "Oz",
                pytest.approx(own[result.eye].n_sweeps, abs=late_share * 400),
            )
            assert theirs.latency_ms == pytest.approx(ours.latency_ms, abs=1)
            assert theirs.amplitude_uv == pytest.approx(ours.amplitude_uv, rel=0.07)


@pytest.mark.parametrize("form", ["edf", "bids"])
def test_an_export_is_read_back_as_its_own_kind(tmp_path, form):
    simulate(
        tmp_path / "s", virtual_rig(250), protocol("flash", 30, eyes=["left"]), CLEAR_PATIENT, 1
    )
    (tmp_path / "out").mkdir()
    export(tmp_path / "s", form, tmp_path / "out", [])
    (own,), (read,) = analyze(tmp_path / "s").results, read_back(tmp_path / "out", form).results
    assert read.main_peak == "P2"
    assert read.main.latency_ms == pytest.approx(own.main.latency_ms, abs=2)
