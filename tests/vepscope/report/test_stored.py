import json
from types import SimpleNamespace

import pytest

from vepscope.clinic.report.stored import keep_earlier, read_results, reports_other_figures
from vepscope.storage.review import ReviewRecord

MAP = {"results": [], "field": {"plots": {"left": {2: -0.5, 10: 1.5}}}}


def kept_after(session, before, content, record=None):
    (session / "results.json").write_text(json.dumps(before), "utf-8")
    (session / "report.pdf").write_bytes(b"%PDF")
    review = SimpleNamespace(session=session, record=record or ReviewRecord(), signed=False)
    for _ in range(2):  # As when the first try to write the PDF fails.
        keep_earlier(review, read_results(session), content)
    return sorted(path.name for path in session.glob("*.*.*"))


def test_a_map_set_against_norms_equals_its_stored_self(tmp_path):
    assert kept_after(tmp_path, MAP, MAP) == []
    assert not reports_other_figures(read_results(tmp_path), MAP)


@pytest.mark.parametrize("before", [MAP | {"field": None}, MAP | {"review": MAP}])
def test_other_figures_and_a_senders_review_are_kept_once(tmp_path, before):
    assert kept_after(tmp_path, before, MAP) == ["report.1.pdf", "results.1.json"]


def test_a_report_signed_before_the_session_was_resumed_is_kept(tmp_path):
    signed = SimpleNamespace(signature="Ana")
    assert kept_after(tmp_path, MAP, MAP | {"review": MAP}, signed) == ["report.1.pdf"]
