import json
import shutil

import pyqtgraph
import pytest
from PyQt6.QtCore import QPoint, QPointF, Qt

from tests.doubles.operator import AWKWARD
from vepscope.clinic.archive import exchange
from vepscope.storage.archive import Archive


@pytest.fixture
def session(operator, two_runs):
    """In the archive, and chosen on its screen."""
    archive = operator.place.archive
    copy = shutil.copytree(two_runs, archive.new_session("simulated"))
    operator.open("archive")
    operator.page.sessions.choose(0)
    return copy


def reviewed(session):
    return json.loads((session / "results.json").read_bytes())["review"]


def drag(qtbot, traces, mark, to_ms):
    def pixel(x_ms):
        place = traces.plot.getViewBox().mapViewToScene(QPointF(x_ms, mark.pos().y()))
        return traces.plot.mapFromScene(place)

    start, end, viewport = pixel(mark.pos().x()), pixel(to_ms), traces.plot.viewport()
    qtbot.mouseMove(viewport, start)
    qtbot.mousePress(viewport, Qt.MouseButton.LeftButton, pos=start)
    for spot in (start + QPoint(8, 0), end):
        qtbot.mouseMove(viewport, spot)
    qtbot.mouseRelease(viewport, Qt.MouseButton.LeftButton, pos=end)


def test_changes_are_stored_beside_the_automatic_values(operator, session, qtbot, monkeypatch):
    monkeypatch.setitem(pyqtgraph.CONFIG_OPTIONS, "mouseRateLimit", 0)
    operator.click(operator.page.review)
    page = operator.page
    assert page.sweeps["left"].image.image.shape[0] == 40
    operator.pick(page.method, "mean")
    operator.pick(page.channel, "O1")
    operator.click(page.cards["left"].runs[4])
    assert page.sweeps["left"].image.image.shape[0] == 20

    operator.pick(page.eyes, "right")
    drag(qtbot, page.traces, page.traces.marks["right", "P100"], 130)
    operator.wait(lambda: "manual" in page.cards["right"].finding.text())
    operator.type(page.cards["right"].latencies["N75"], "140")
    qtbot.keyClick(page.cards["right"].latencies["N75"], Qt.Key.Key_Return)
    operator.wait()
    assert "order" in operator.message
    assert page.cards["right"].latencies["N75"].text() != "140"

    operator.open("archive")
    review = reviewed(session)
    assert (review["method"], review["channel"], review["leave_out_runs"]) == ("mean", "O1", [4])
    right, left = review["results"]
    assert (right["n_sweeps"], left["n_sweeps"]) == (40, 20)
    peak = right["peaks"]["P100"]
    assert peak["manual"]
    assert peak["latency_ms"] == pytest.approx(130, abs=1)
    assert peak["automatic"]["latency_ms"] == pytest.approx(118, abs=3)


def test_a_lapsed_mark_can_be_placed_again(operator, session):
    operator.click(operator.page.review)
    page = operator.page
    page.traces.moved.emit(page.reviewer.sight.views[0].trace, "P100", 125.0)
    operator.pick(page.method, "mean")
    assert "manual" not in page.cards["right"].finding.text()
    operator.click(page.cards["right"].restore)
    assert page.cards["right"].finding.text().startswith("P100 125.0 ms (manual)")


def test_a_signed_review_changes_only_on_purpose(operator, session, monkeypatch):
    monkeypatch.setattr(
        "vepscope.clinic.report.pdf.report_pages", lambda review: []
    )  # Slow to draw.
    operator.click(operator.page.review)
    operator.open("report")
    page = operator.page
    operator.type(page.comment, AWKWARD)
    operator.click(page.sign)
    assert "name" in operator.message
    operator.type(page.name, "A. Name")
    operator.click(page.sign)
    assert page.comment.isReadOnly()
    operator.open("review")
    page = operator.page
    assert not page.method.isEnabled()
    assert not page.traces.marks["left", "P100"].movable
    operator.click(page.header.amend)
    assert "signature lapses" in operator.answer(yes=True)
    operator.pick(page.method, "mean")
    assert page.header.state.text().startswith("Not signed")
    operator.shell.close()
    assert (reviewed(session)["comment"], reviewed(session)["signature"]["valid"]) == (
        AWKWARD,
        False,
    )


def test_search_exports_and_the_plot_over_time(operator, session, tmp_path):
    page = operator.page
    for key, typed, n_found in (
        ("protocol", "flash", 0),
        ("since", "2020-1-1", 1),
        ("until", "x", 0),
    ):
        operator.type(page.filters[key], typed)
        operator.wait()
        assert len(page.entries) == n_found
        page.filters[key].clear()
    operator.wait()
    page.sessions.choose(0)
    operator.will_choose(tmp_path / "out")
    page.formats.actions()[-1].trigger()
    operator.wait()
    assert list((tmp_path / "out").glob("*.csv")), operator.message
    operator.will_choose(tmp_path / "out.zip")
    operator.click(page.send)
    assert (
        exchange.receive(Archive(tmp_path / "other"), tmp_path / "out.zip").protocol == "reversal"
    )
    operator.click(page.over_time)
    assert page.history.isVisible()
    assert not page.history.image.isNull()


def test_a_zip_waits_for_approval(operator, two_runs, tmp_path):
    other = Archive(tmp_path / "other")
    other.set_laboratory(AWKWARD)
    exchange.send(other, two_runs, tmp_path / "in.zip")
    (tmp_path / "bad.zip").write_text("no zip")
    operator.open("archive")
    page, room = operator.page, operator.page.waiting
    operator.will_choose(tmp_path / "bad.zip")
    operator.click(room.receive)
    assert "bad.zip" in operator.message

    operator.will_choose(tmp_path / "in.zip")
    operator.click(room.receive)
    operator.click(room.reject)
    operator.answer(yes=True)
    assert (room.entries, page.entries) == ([], [])
    operator.click(room.receive)
    assert (len(room.entries), page.entries) == (1, [])
    operator.click(room.approve)
    assert room.entries == []
    assert [item.text(4) for item in page.sessions.items] == [AWKWARD]
