import json

import numpy as np
import pytest
from PIL import Image, ImageDraw

from benchmarks.digitize import random_plot, round_trip
from vepscope.errors import USER_ERRORS, VepscopeError
from vepscope.paradigms.defaults.virtual_patient.patient import Patient, Response
from vepscope.research.bench import picture
from vepscope.research.bench.digitize import digitize
from vepscope.research.bench.waveform import read_waveform

TIMES_MS = np.arange(301.0)
TRUE_UV = Response(Patient(105, 12), "reversal")(TIMES_MS) + 0.5 * np.sin(TIMES_MS / 7)
BOX = (60, 40, 560, 320)


def sketch(
    waves=(("black", TRUE_UV),), page="white", ink="black", axes="box", dashed=False, border=False
):
    """A plot of 0 to 300 ms and ±10 µV by Pillow, whose lines are not Matplotlib's."""
    image = Image.new("RGB", (600, 380), page)
    pen = ImageDraw.Draw(image)
    left, top, right, bottom = BOX
    if axes == "box":
        for x in range(left, right, 100):
            pen.line([x, top, x, bottom], "grey")
        for y in range(top, bottom, 70):
            pen.line([left, y, right, y], "grey")
        pen.rectangle(BOX, outline=ink)
    elif axes == "cross":
        pen.line([left, 180, right, 180], ink)
        pen.line([left, top, left, bottom], ink)
    if border:
        pen.rectangle((1, 1, 598, 378), outline=ink)
    pen.text((220, 350), "Time from the reversal (ms)", ink)
    pen.text((420, 60), "Patient 7, left eye", ink)
    for colour, uv in waves:
        points = list(zip(left + 0.5 + TIMES_MS * 5 / 3, 180.5 - 14 * uv, strict=True))
        for start in range(0, 300, 5):
            pen.line(points[start : start + (5 if dashed else 6)], colour, 2)
    return image


def read(image, tmp_path, name="plot.png", **choices):
    image.save(tmp_path / name)
    return digitize(tmp_path / name, (0, 300), (-10, 10), **choices)


def assert_matches(found, true_uv=TRUE_UV):
    uv = np.interp(TIMES_MS, found.times_ms, found.uv)
    assert np.corrcoef(uv, true_uv)[0, 1] >= 0.99
    assert np.sqrt(np.mean((uv - true_uv) ** 2)) < 0.25


@pytest.mark.parametrize("seed", range(2002, 2008))
def test_round_trips_through_plots_in_random_styles(seed, tmp_path):
    r, error = round_trip(random_plot(seed, tmp_path))
    assert r >= 0.99
    assert error < 0.02


@pytest.mark.parametrize(
    "style",
    [
        {"axes": "cross"},
        {"dashed": True},
        {"border": True},
        {"page": "navy", "ink": "white", "waves": [("yellow", TRUE_UV)]},
    ],
)
def test_round_trips_through_another_program_and_jpeg(style, tmp_path):
    assert_matches(read(sketch(**style), tmp_path, "plot.jpg"))


@pytest.mark.parametrize("tilt_deg", [-1.5, 0.3])
def test_a_tilted_scan_is_levelled(tilt_deg, tmp_path):
    scan = sketch().rotate(tilt_deg, Image.Resampling.BICUBIC, fillcolor="white").convert("L")
    found = read(scan, tmp_path, "scan.jpg")
    assert_matches(found)
    assert "turned by" in found.warnings[0]


def test_a_large_picture_is_shrunk_and_its_box_given_in_its_own_pixels(tmp_path, monkeypatch):
    monkeypatch.setattr(picture, "_WORKING_SIDE", 700)
    found = read(sketch().resize((1200, 760)), tmp_path)
    assert_matches(found)
    assert found.box == pytest.approx(2 * np.array(BOX) + 1, abs=1.5)


def test_a_trace_without_axes_needs_a_box(tmp_path):
    with pytest.raises(VepscopeError, match="--box"):
        read(sketch(axes=None), tmp_path)
    assert_matches(read(sketch(axes=None), tmp_path, box=picture.Box(*np.array(BOX) + 0.5)))


def test_two_traces_are_told_apart_by_colour_or_refused(tmp_path):
    other_uv = 6 * np.cos(TIMES_MS / 30)
    both = sketch([("red", TRUE_UV), ("blue", other_uv)])
    assert "more than one trace" in read(both, tmp_path).warnings[0]
    assert_matches(read(both, tmp_path, colour="red"))
    assert_matches(read(both, tmp_path, colour="#0000ff"), other_uv)
    with pytest.raises(VepscopeError, match="more than one trace"):
        read(sketch([("red", TRUE_UV), ("red", other_uv)]), tmp_path)


def test_two_plots_in_one_picture_are_refused(tmp_path):
    with pytest.raises(VepscopeError, match="more than one plot"):
        read(Image.fromarray(np.hstack([np.asarray(sketch())] * 2)), tmp_path)


@pytest.mark.parametrize("kind", ["blank", "empty axes", "noise"])
def test_a_picture_with_no_trace_is_refused(kind, tmp_path):
    noise = np.random.default_rng(0).integers(256, size=(200, 300), dtype=np.uint8)
    images = {"blank": noise * 0, "empty axes": np.asarray(sketch([])), "noise": noise}
    with pytest.raises(VepscopeError, match=r"[Nn]o trace"):
        read(Image.fromarray(images[kind]), tmp_path, "plot.jpg")


@pytest.mark.parametrize(("size", "words"), [((8000, 5001), "40 million"), ((300, 99), "too few")])
def test_the_size_of_a_picture_is_limited(size, words, tmp_path):
    with pytest.raises(VepscopeError, match=words):
        read(Image.new("1", size), tmp_path)


def test_the_command_writes_what_the_simulator_reads(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sketch().save("paper.png")
    negative_up = ("digitize", "paper.png", "--time-ms", 0, 300, "--uv", 10, -10)
    out, _ = cli(*negative_up, "--plot", "check.png", "--json")
    times_ms, uv = read_waveform("paper.csv")
    assert json.loads(out)["waveform_uv"] == pytest.approx(uv)
    assert times_ms[np.argmin(uv)] == pytest.approx(TIMES_MS[np.argmax(TRUE_UV)], abs=1.5)
    assert (tmp_path / "check.png").stat().st_size > 10_000
    assert "exists already" in cli(*negative_up, status=2)[1]
    assert "overwritten" in cli(*negative_up, "--out", "a.csv", "--plot", "paper.png", status=2)[1]
    words = ("digitize", "paper.csv", *negative_up[2:], "--out", "a.csv")
    assert "not a picture" in cli(*words, status=2)[1]


ROWS = [(0, 0.5), (10, -1.25), (20, 4.5), (30, -2.5), (40, 0.25)]


@pytest.mark.parametrize(
    ("head", "row", "encoding"),
    [
        ("", "{0},{1}", "ascii"),
        ("Figure 3\r\nTiempo (ms);Amplitud (µV)\r\n", "{0};{2}", "cp1252"),
        ("uv\ttime_ms\r\n", "{1}\t{0}", "utf-16"),
    ],
)
def test_a_waveform_is_read_as_spreadsheets_save_it(head, row, encoding, tmp_path):
    lines = [row.format(ms, uv, str(uv).replace(".", ",")) for ms, uv in ROWS]
    (tmp_path / "w.csv").write_bytes((head + "\r\n".join(lines)).encode(encoding))
    assert list(zip(*read_waveform(tmp_path / "w.csv"), strict=True)) == ROWS


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("time_ms", "time (s)", "another unit"),
        ("uv", "mV", "another unit"),
        ("30,", "10,", "do not rise"),
        ("4.5", "NaN", "lacks a value"),
        ("4.5", "high", "not a number"),
    ],
)
def test_a_doubtful_waveform_is_refused(old, new, words, tmp_path):
    text = "time_ms,uv\n" + "".join(f"{ms},{uv}\n" for ms, uv in ROWS)
    (tmp_path / "w.csv").write_text(text.replace(old, new))
    with pytest.raises(USER_ERRORS, match=words):
        read_waveform(tmp_path / "w.csv")
