"""Tables that have been through a spreadsheet, R or a word processor."""

import unicodedata

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from acquisition.errors import AcquisitionError
from acquisition.files import open_recording
from acquisition.files.events import find_events, read_events
from acquisition.recording import Recording
from acquisition.text import read_text
from acquisition.types import Channel, Mark

VALUES = np.random.default_rng(0).normal(0, 20, (200, 2)).round(2)
ROWS = [f"{a:.2f},{b:.2f}" for a, b in VALUES]
NAMES = "Oz (uV),O1 (uV)"


@pytest.fixture
def opened(saved):
    return lambda *lines: open_recording(saved("\n".join(lines)))


@pytest.mark.parametrize(
    "lines",
    [
        ["“Oz (uV)”,‘O1 (uV)’", *ROWS],
        [f'"{line}"' for line in (NAMES, *ROWS)],
        ["Gain,1.5", "Offset,0.25", NAMES, *ROWS],
        [line.replace(",", "  ") for line in (NAMES, *ROWS)],
        [NAMES, *(row.replace("-", "–") for row in ROWS)],
        [NAMES, *(f"{number},{row}" for number, row in enumerate(ROWS, 1))],
    ],
    ids=["smart quotes", "one cell a row", "notes", "spaces", "dashes", "row numbers"],
)
def test_the_same_table(opened, lines):
    recording = opened(*lines)
    assert recording.channels[-2:] == (Channel("Oz", "uV"), Channel("O1", "uV"))
    assert_array_equal(recording.read(0, 999)[:, -2:], VALUES)
    assert recording.warnings == ()


@pytest.mark.parametrize("cell", ["#####", "#NV", "#¡VALOR!", "# 1.25", "-1.#IND", "-nan(ind)"])
def test_a_spoilt_first_cell_shifts_nothing(opened, cell):
    samples = opened(NAMES, *ROWS[:9], f"{cell},1.5", "# note, 5", *ROWS[10:]).read(0, 999)
    assert_array_equal(samples[9:], [[np.nan, 1.5], *VALUES[10:]])


def test_a_first_row_that_is_nearly_empty_is_a_sample(opened):
    recording = opened("a,b,c", ",,5", *(f"{row},1" for row in ROWS))
    assert (recording.channels[0].name, recording.n_samples) == ("a", 201)


def test_empty_rows_under_the_names_are_reported(opened):
    assert "2 empty row(s)" in opened(NAMES, ",", ",", *ROWS).warnings[0]


@pytest.mark.parametrize(
    ("text", "sfreq_hz"),
    [
        ("= 1.000 Hz", 1000),
        (": 2 000 Hz", 2000),
        (": 250.000 Hz", 250),
        (": 2,048 kHz", 2048),
        ("(Hz): 250", 250),
        (": 20.000 Hz", None),
    ],
)
def test_stated_rates(opened, text, sfreq_hz):
    assert opened(f"# Sampling rate {text}", NAMES, *ROWS).sfreq_hz == sfreq_hz


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([NAMES, *(row.replace(".", ",") for row in ROWS)], "mark decimals"),
        (["Time,Oz", *(f"{n / 250},1.5" for n in range(200, 0, -1))], "run backwards"),
    ],
)
def test_what_would_be_misread_is_refused(opened, lines, cause):
    with pytest.raises(AcquisitionError, match=cause):
        opened(*lines)


def test_truth_values_in_another_language(opened):
    rows = [f"{n},5;{'VERDADERO' if n % 50 == 9 else 'FALSO'}" for n in range(200)]
    marks, _ = find_events(opened("Oz;Trigger", *rows), 250, None)
    assert [mark.sample for mark in marks] == [9, 59, 109, 159]


def test_a_stray_byte_spoils_no_other_letter(saved):
    assert read_text(saved("µV ñ ".encode() + "é".encode("cp1252"))) == "µV ñ é"


def test_this_computers_code_page_comes_first(saved, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    assert read_text(saved("Левый глаз", encoding="cp1251")) == "Левый глаз"


@settings(max_examples=150)
@given(
    events=st.lists(
        st.tuples(st.integers(0, 99_999), st.sampled_from(["1", "24", "pequeño", "big one"])),
        min_size=1,
        max_size=8,
    ),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,"]),
    onset=st.sampled_from(["onset", "ONSET", "Onset (s)", "onset_ms", "“onset”"]),
    label=st.sampled_from(["trial_type", "Trial Type", "TrialType", "value", "Condition"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    title=st.sampled_from([[], ["Onset times of visit 3", ""]]),
    swapped=st.booleans(),
    trailing=st.booleans(),
)
def test_any_way_of_writing_events_gives_them(
    tmp_path_factory, events, marks, onset, label, encoding, title, swapped, trailing
):
    separator, decimal = marks
    rows = [(onset, label)] + [
        (str(ms if "ms" in onset else ms / 1000).replace(".", decimal), name) for ms, name in events
    ]
    lines = [separator.join(row[::-1] if swapped else row) + separator * trailing for row in rows]
    text = unicodedata.normalize("NFD" if "utf" in encoding else "NFC", "\r\n".join(title + lines))
    path = tmp_path_factory.getbasetemp() / "events.csv"
    path.write_bytes(text.encode(encoding))
    found = read_events(path, Recording(path, (), 1000, 100_000, None), 1000)
    assert found == [Mark("stimulus", *event) for event in sorted(events, key=lambda e: e[0])]


@settings(max_examples=150)
@given(st.lists(st.text('0129.,;\t e-"#x', max_size=10), max_size=6))
def test_any_text_gives_events_or_a_clear_error(tmp_path_factory, lines):
    path = tmp_path_factory.getbasetemp() / "any.tsv"
    path.write_text("\n".join(["onset,trial_type", *lines]))
    try:
        assert read_events(path, Recording(path, (), 1000, 10**6, None), 1000)
    except AcquisitionError as error:
        assert path.name in str(error)


def test_a_trailing_separator_does_not_hide_a_decimal_comma(saved, in_memory):
    with pytest.raises(AcquisitionError, match="decimal comma"):
        read_events(saved("onset,trial_type,\n1,5,a\n"), in_memory([np.zeros(9000)]), 1000)
