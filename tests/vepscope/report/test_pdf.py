import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from pypdf import PdfReader

import vepscope
from tests.doubles.rigs import CLEAR_PATIENT, protocol, rig
from vepscope.clinic.report.pdf import report_pages, write_report
from vepscope.clinic.review.review import Review
from vepscope.language import current_language
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage.patient import make_patient
from vepscope.storage.visit import Visit, write_visit

STORED = Path(__file__).parents[2] / "stored" / "v1"
AWKWARD = '=1+1 <b>Núñez</b> $x^2$ \\frac{a} "O\'Neil" 50% (a/b) &amp; difícil office'


def results_of(session):
    return json.loads((session / "results.json").read_bytes())


@pytest.fixture
def laid_out(printed):
    def sign_and_print(session):
        review = Review(session)
        review.sign("Ana")
        assert json.loads(json.dumps(review.to_json()))["review"]["signature"]["valid"]
        return printed(review)

    return sign_and_print


def table_row(name, peak):
    interval = "{:.1f}–{:.1f}".format(*peak["latency_ci_ms"]) if peak["latency_ci_ms"] else "manual"
    return f"{name} {peak['latency_ms']:.1f} {interval} {peak['amplitude_uv']:.1f}"


def test_one_a4_page_whose_figures_are_those_of_results_json(session, words):
    patient = make_patient("P7", age_years=54, sex="female", acuity_left="20/60")
    write_visit(session, Visit(patient=patient, consent=True, impedances_kohm={"Oz": 7.5}))
    path = write_report(session)
    (page,) = PdfReader(path).pages
    assert (round(page.mediabox.width), round(page.mediabox.height)) == (595, 842)
    for font in page["/Resources"]["/Font"].values():
        assert "/FontFile2" in font.get_object()["/FontDescriptor"]

    content, said = results_of(session), words(path)
    assert content == vepscope.analyze(session).to_json()
    for result in content["results"]:
        assert list(result["peaks"]) == ["N75", "P100", "N135"]
        assert all(table_row(*item) in said for item in result["peaks"].items())
        assert f"{result['n_sweeps']} sweeps kept" in said
    right_ms, left_ms = (round(it["peaks"]["P100"]["latency_ms"], 1) for it in content["results"])
    for phrase in [
        f"Left minus right: {left_ms - right_ms:+z.1f} ms, within range",
        *("SIMULATED", "Latency above range", "Published range: 89–114 ms", "positive up"),
        *("54 years", "female", "20/60", "consent given", "Oz is at 7.5 kΩ", "corrected by 8.0 ms"),
        *("not a diagnosis", "Not signed", f"vepscope {vepscope.__version__}"),
    ]:
        assert phrase in said


def test_a_reviewed_report_and_what_becomes_of_it_after_a_change(session, words):
    review = Review(session)
    review.leave_out(1)
    review.move_peak(review.traces[1], "P100", 127.26)
    review.set_comment(AWKWARD)
    review.sign(AWKWARD)
    (page,) = report_pages(review)
    assert page.axes[0].images[0].get_array().min() < 50  # There is ink on it.
    assert not (session / "report.pdf").exists()

    said = words(write_report(session, "es", review=review))
    content = results_of(session)
    assert current_language() == "en"
    assert content["results"] == review.automatic.to_json()["results"]
    assert content["review"]["signature"]["valid"]
    for result in content["review"]["results"]:
        assert all(table_row(*item) in said for item in result["peaks"].items())
    for result in content["results"]:
        assert f"{result['peaks']['P100']['latency_ms']:.1f} ms" in said
    assert "P100 127.3 ms (manual)" in said
    assert "La serie 1 de este ojo se excluyó" in said
    assert f"{AWKWARD} Firmado por {AWKWARD}" in said

    signed = (session / "report.pdf").read_bytes()
    review.set_comment("")
    assert "Not signed: changed after" in words(write_report(session, review=review))
    assert (session / "report.1.pdf").read_bytes() == signed
    assert json.loads((session / "results.1.json").read_bytes()) == content


def test_long_text_and_many_warnings_run_on_whole(session, words):
    alarms = [f"Alarm {number} rang." for number in range(45)]
    with (session / "alarms.tsv").open("a") as file:
        file.writelines(f"0\t{alarm}\n" for alarm in alarms)
    (session / "visit.json").write_text("{")
    review = Review(session)
    review.set_comment(" ".join(f"w{number}." for number in range(300)))
    path = write_report(session, review=review)
    said, n_pages = words(path), len(PdfReader(path).pages)
    assert all(piece in said for piece in [*alarms, *review.record.comment.split()])
    assert "visit.json cannot be read" in said
    assert said.count("SIMULATED") == said.count("Patient simulated") == n_pages > 1


@pytest.mark.parametrize(
    ("name", "phrase"),
    [
        ("onset", "C2 1"),
        ("flash", "P2 1"),
        ("reversal-8hz", "Phase lag, left minus right"),
        ("reversal-fast", "estimator regression"),
        ("multifocal", "Sectors responding"),
        ("ssvep", "Best score on the cued target"),
    ],
)
def test_other_protocols_get_no_published_range(tmp_path, laid_out, name, phrase):
    shown = protocol(name, 4 if name == "ssvep" else 12)
    simulate(tmp_path / "s", virtual_rig(250, shown), shown, CLEAR_PATIENT, 1)
    said = laid_out(tmp_path / "s")
    assert phrase in said
    assert "Published range:" not in said


def test_no_response_gives_no_latency(tmp_path, laid_out):
    blind = replace(CLEAR_PATIENT, amplitude_uv=0)
    simulate(tmp_path / "s", rig(), protocol(seconds=6, eyes=["left"]), blind, 1)
    said = laid_out(tmp_path / "s")
    assert "No response detected" in said
    assert "could still lie under the noise" in said
    assert "P100" not in said


@pytest.mark.parametrize(
    ("n_marks", "phrase"), [(0, "No sweeps were recorded"), (3, "Not recorded")]
)
def test_a_session_that_was_cut_short(session, laid_out, n_marks, phrase):
    rows = (session / "eeg.vmrk").read_text("utf-8").splitlines(keepends=True)
    stimuli = [row for row in rows if "=Stimulus" in row]
    kept = (row for row in rows if row not in stimuli[n_marks:])
    (session / "eeg.vmrk").write_text("".join(kept), "utf-8")
    assert phrase in laid_out(session)


def test_an_old_session_keeps_the_figures_that_it_had(tmp_path, cli, words, monkeypatch):
    session = shutil.copytree(STORED / "session", tmp_path / "session")
    old = results_of(session)
    old["results"][0]["peaks"]["P100"]["latency_ms"] += 1
    (session / "results.json").write_text(json.dumps(old))
    before = sorted(session.iterdir())

    cli("report", session, "--out", tmp_path)
    assert "figures differ from those stored" in words(tmp_path / "session-report.pdf")
    assert (sorted(session.iterdir()), results_of(session)) == (before, old)

    monkeypatch.setattr("vepscope.clinic.report.pdf._render", lambda sheet: b"%PDF")
    out, _ = cli("report", session / "session.json", "--json")
    assert json.loads(out) == results_of(session) | {"report": str(session / "report.pdf")}
    assert results_of(session)["results"] != old["results"]
    assert json.loads((session / "results.1.json").read_bytes()) == old


def test_the_reviews_notices_are_printed(session, printed, monkeypatch):
    monkeypatch.setattr(Review, "notices", ("These figures are as signed.",))
    assert "These figures are as signed." in printed(Review(session))


def test_a_plain_recording_is_compared_with_nothing(data, tmp_path, cli, words, monkeypatch):
    monkeypatch.chdir(tmp_path)
    reading = ["--rate", 250, "--unit", "V", "--channels", 1, "--trigger", 3, "--delay-ms", 50]
    out, _ = cli("report", data / "vep-attys" / "vep.tsv", *reading, "--json")
    said = words(tmp_path / "vep-report.pdf")
    assert table_row("P100", json.loads(out)["results"][0]["peaks"]["P100"]) in said
    assert "The stimulus of this recording is not known." in said
    assert "SIMULATED" not in said


def test_other_options_never_replace_a_sessions_own_report(session, tmp_path, cli, words):
    for options, complaint in [
        (["--max-sweeps", 20], "--out"),
        (["--out", session / "eeg.eeg"], ".pdf"),
        (["--out", tmp_path / "no" / "r.pdf"], "no folder"),
    ]:
        assert complaint in cli("report", session, *options, status=2)[1]
    cli("report", session, "--max-sweeps", 20, "--out", tmp_path / "r.pdf")
    assert "Not the session's own report" in words(tmp_path / "r.pdf")
    assert not (session / "report.pdf").exists()


def test_results_stay_as_they_are_if_the_pdf_cannot_be_written(session, cli, monkeypatch):
    monkeypatch.setattr("vepscope.clinic.report.pdf._render", lambda sheet: b"%PDF")
    (session / "report.pdf").mkdir()
    assert "Close it if it is open" in cli("report", session, status=2)[1]
    assert not (session / "results.json").exists()
