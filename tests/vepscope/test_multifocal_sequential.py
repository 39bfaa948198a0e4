"""What the user is told before and after a sequential test."""

import json
from dataclasses import replace

import pytest
from pypdf import PdfReader

from vepscope import analyze
from vepscope.clinic.export.anonymous import anonymous_results
from vepscope.clinic.review.state import printed_figures
from vepscope.paradigms import read_analysis
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.paradigms.multifocal import text
from vepscope.paradigms.multifocal.patient import against_inion
from vepscope.paradigms.multifocal.view import FieldView
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage.settings_files import load_protocol

NAME = "multifocal-sequential"


@pytest.fixture(scope="module")
def blind(tmp_path_factory):
    path, protocol = tmp_path_factory.mktemp("sequential") / "session", load_protocol(NAME)
    protocol = protocol.model_copy(update={"rest_s": 2.0, "eye_rest_s": 2.0})
    patient = Patient(amplitude_uv=35, defect="axonal-loss", defect_depth=1, anatomy=1)
    simulate(path, virtual_rig(250, protocol), protocol, against_inion(patient), 1)
    return analyze(path)


def test_a_blind_eye_is_marked_and_its_fellow_has_a_p100(blind):
    content = blind.to_json()
    right, left = content["results"]
    assert (right["response_present"], right["peaks"]) == (False, {})
    assert left["peaks"]["P100"]["latency_ms"] == pytest.approx(102, abs=4)
    assert left["flags"] == ["overlap"]
    assert [eye["regions"][0]["verdict"] for eye in content["field"]["pooled"]] == [
        "absent",
        "present",
    ]
    assert {cluster.eye for cluster in blind.field.clusters} == {"right"}
    regions = blind.to_data_frame("regions")
    assert len(regions) == 30 and set(regions[regions.eye == "left"].verdict) == {"present"}
    assert set(blind.to_data_frame().pooled_verdict) == {"absent", "present"}
    kept = anonymous_results(content, ())
    assert (kept["field"], kept["warnings"]) == (content["field"], content["warnings"])


def test_the_terminal_the_report_and_the_view_say_so(blind, cli, qtbot, tmp_path):
    cli("report", blind.input, "--out", tmp_path / "report.pdf")
    view = FieldView()
    qtbot.addWidget(view)
    view.show_field(blind.field)
    for words in (
        "\n".join(text.describe(blind)),
        PdfReader(tmp_path / "report.pdf").pages[0].extract_text(),
        "\n".join(each.text() + each.toolTip() for each in view.captions.values()),
    ):
        for part in ("no pooled response: at most", "pooled P100 at 10", "Upper left", "absent"):
            assert part in words


def test_an_eye_that_cannot_be_judged_is_never_said_to_be_in_no_cluster(blind):
    right, left = blind.field.pooled
    unsure = replace(right, regions=(replace(right.whole, verdict="inconclusive"),))
    lines = text.describe_clusters(replace(blind.field, pooled=(unsure, left), clusters=()))
    assert lines[0].startswith("Right eye: cannot be judged")
    assert "no cluster" not in " ".join(lines).lower()


def test_results_from_before_the_pooling_open_and_keep_their_signature(blind):
    content = json.loads(json.dumps(blind.to_json()))
    assert read_analysis(content).to_json()["field"]["pooled"] == content["field"]["pooled"]
    del content["field"]["pooled"]
    earlier = read_analysis(content)
    assert "sectors respond" in text.describe(earlier)[1]
    assert printed_figures(earlier.to_json()) == printed_figures(content)


def test_what_a_length_can_resolve_is_said_first(cli, tmp_path):
    standard = load_protocol(NAME)
    _, can, cannot = text.describe_outlook(standard)
    assert "quadrants" in can and cannot.startswith("It is too short for: sectors.")
    assert text.describe_outlook(standard.adjusted(sectors=[1, 2]))[-1].endswith(", sectors.")
    assert text.describe_outlook(load_protocol("multifocal")) == []
    said = cli("simulate", "--protocol", NAME, "--seconds", 8, "--out", tmp_path / "s")[1]
    assert "too short for: the whole field" in said
