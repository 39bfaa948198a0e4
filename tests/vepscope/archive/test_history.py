import json
import math

import pytest

from tests.doubles.sessions import AWKWARD, edit, recorded
from vepscope.clinic.archive.history import history
from vepscope.clinic.archive.history_plot import history_figure


def in_info(change):
    return lambda session: edit(session / "session.json", change)


def in_results(change):
    return lambda session: edit(session / "results.json", change)


def unsimulate(session):
    in_info(lambda it: it["rig"].update(amplifier={"kind": "lsl", "stream": "EEG"}))(session)
    in_results(lambda it: it.update(simulated=False))(session)


@pytest.mark.parametrize(
    ("change", "word"),
    [
        (in_info(lambda it: it["protocol"]["conditions"][0].update(check_deg=0.25)), "0.25°"),
        (in_info(lambda it: it["protocol"].update(contrast=0.2)), "20%"),
        (in_info(lambda it: it.update(rate_hz=3.0)), "3 a second"),
        (in_results(lambda it: it.update(band_hz=[1, 100])), "1–100 Hz"),
        (in_results(lambda it: it["timing"].update(calibrated=False)), "uncalibrated"),
        (in_info(lambda it: it["rig"]["calibration"].update(amplifier_delay_ms=None)), "amplifier"),
        (unsimulate, "simulated"),
    ],
)
def test_what_cannot_be_compared_is_not_joined(archive, change, word):
    recorded(archive, day="2025-01-01")
    change(recorded(archive, day="2025-06-01"))
    recorded(archive, day="2026-01-01", name="renamed", run_s=30)
    usual, odd = history(archive, "P1").series
    assert [point.started.year for point in usual.points] == [2025, 2026]
    assert len(odd.points) == 1 and (word in odd.label) != (word in usual.label)


def test_reviewed_values_and_absent_responses_are_shown_as_such(archive):
    def review(content):
        results = json.loads(json.dumps(content["results"]))
        results[0]["peaks"]["P100"].update(latency_ms=120.0, latency_ci_ms=None, manual=True)
        content["review"] = {"results": results}

    first, silent, reviewed, damaged = (recorded(archive, day=f"202{n}-01-01") for n in range(4))
    in_results(lambda it: it["results"][0].update(response_present=False, peaks={}))(silent)
    in_results(review)(reviewed)
    (damaged / "results.json").write_text("[")
    found = history(archive, "P1")
    stored = json.loads((first / "results.json").read_bytes())["results"][0]["peaks"]["P100"]
    values = [(point.latency_ms, point.manual) for point in found.series[0].points]
    assert values == [(stored["latency_ms"], False), (None, False), (120.0, True)]
    assert found.notes == [f"{damaged.name} is left out: its files are damaged."]
    drawn = history_figure(found).axes[0].lines[0].get_ydata()
    assert (drawn[0], drawn[2]) == (stored["latency_ms"], 120.0) and math.isnan(drawn[1])


def test_the_command_draws_awkward_text_plainly(archive, tmp_path, cli):
    archive.set_laboratory(AWKWARD)
    recorded(archive)
    plot = tmp_path / "plot.png"
    out, _ = cli("archive", "history", "p1", "--plot", plot, "--json", "--archive", archive.root)
    assert json.loads(out)["laboratory"] == AWKWARD and plot.read_bytes().startswith(b"\x89PNG")
    assert "116.3 ms" in cli("archive", "history", "P1", "--archive", archive.root)[0]
    assert "no session" in cli("archive", "history", "P9", "--archive", archive.root, status=2)[1]
