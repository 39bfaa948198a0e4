import io

import numpy as np
import pytest
from pypdf import PdfReader
from pypdfium2 import PdfDocument
from reportlab.platypus import Spacer

from vepscope.drawing.page.document import to_pdf
from vepscope.drawing.page.drawing import Plot
from vepscope.drawing.page.parts import table
from vepscope.drawing.page.type import paragraph, printable


def pdf_of(story):
    return to_pdf("", [paragraph("Head")], story, lambda n, count: paragraph(f"{n} of {count}"))


def texts_of(story):
    return [page.extract_text() for page in PdfReader(io.BytesIO(pdf_of(story))).pages]


def test_what_cannot_be_drawn_shows_its_code():
    assert printable("n\u0303 Ωж\r\n中\u202e") == "ñ Ωж\n[U+4E2D][U+202E]"


def test_a_word_wider_than_the_page_is_wrapped_whole():
    (said,) = texts_of(lambda _: [paragraph("W" * 200 + " Иванова Παππά")])
    assert said.count("W") == 200
    assert max(map(len, said.splitlines())) < 90
    assert "Иванова Παππά" in " ".join(said.split())


def test_hebrew_and_arabic_run_from_right_to_left():
    assert paragraph("By שלום").text == "By םולש"
    # The final form stands left of the initial one.
    assert paragraph("By بب, 2026-01-10").text == "By \ufe90\ufe91, 2026-01-10"


def test_a_long_table_repeats_its_headings_and_every_page_is_counted():
    rows = [["Name", "Value"], *([f"row{n}.", "1"] for n in range(250))]
    pages = texts_of(lambda _: [table(rows, (40, 40), {})])
    assert len(pages) > 2
    for number, said in enumerate(pages, start=1):
        assert all(word in said for word in ("Head", "Name", f"{number} of {len(pages)}"))
    assert all(f"row{n}." in "".join(pages) for n in range(250))


@pytest.mark.parametrize(("height_pt", "stretch"), [(100, 2.5), (500, 1.35), (800, 0.85)])
def test_pictures_fill_the_page_but_never_cost_another(height_pt, stretch):
    def story(by):
        return [Spacer(0, height_pt * by / 2), Spacer(0, height_pt * by / 2), paragraph(f"x{by}")]

    (said,) = texts_of(story)
    assert f"x{stretch}" in said


def test_a_plot_is_drawn_where_matplotlib_puts_it_and_clipped_to_its_axes():
    def paint(figure):
        axes = figure.add_axes((0, 0, 0.5, 1), xlim=(0, 1), ylim=(0, 1))
        axes.fill([0.5, 9, 9, 0.5], [0, 0, 1, 1], color="#ff0000")

    document = PdfDocument(pdf_of(lambda _: [Plot(paint, 100, 30)]))
    picture = np.array(document[0].render(25.4 / 72 * 4).to_pil().convert("RGB"))
    document.close()
    rows, columns = np.nonzero((picture == (255, 0, 0)).all(axis=2))
    assert (columns.min() / 4, columns.max() / 4) == pytest.approx((14 + 25, 14 + 50), abs=0.7)
    assert np.ptp(rows) / 4 == pytest.approx(30, abs=1)
