import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vepscope.errors import USER_ERRORS
from vepscope.recording.commissioning import rig_file
from vepscope.storage.settings_files import load_protocol, load_rig

STORED = Path(__file__).parents[1] / "stored" / "v1"
RIG = (STORED / "rig.toml").read_text("utf-8")


def capitals(text):
    text = re.sub(r"(?m)^\[*\w+", lambda key: key[0].upper(), text)
    return re.sub(
        r'(?<!NAME = )"(lsl|arduino|onset|right|left)"', lambda word: word[0].upper(), text
    )


@pytest.mark.parametrize("load", [load_rig, load_protocol])
@pytest.mark.parametrize(
    "retype",
    [
        capitals,
        lambda text: re.sub(r'"(.*?)"', r"“\1”", text),
        lambda text: text.replace(" = ", "\xa0=\xa0"),
        lambda text: text.replace('"2026-12-20"', "2026-12-20").replace("n = 1", 'n = "1"'),
    ],
)
def test_the_same_settings(tmp_path, load, retype):
    clean = STORED / f"{load.__name__.removeprefix('load_')}.toml"
    typed = tmp_path / "sala número 2.TOML"
    typed.write_text(retype(clean.read_text("utf-8")), "utf-16-le")
    assert load(typed) == load(clean)


def test_free_text_keeps_its_quotes_and_capitals(tmp_path):
    (tmp_path / "r.toml").write_text(RIG.replace("Room 2", "LSL – “new”"), "utf-8")
    assert load_rig(tmp_path / "r.toml").name == "LSL – “new”"


@pytest.mark.parametrize("typed", [r'"C:\tools\new"', r'"C:\\tools\\new"', r"'C:\tools\new'"])
def test_a_windows_path_keeps_its_backslashes(tmp_path, typed):
    (tmp_path / "r.toml").write_text(RIG.replace('"Room 2"', typed))
    assert load_rig(tmp_path / "r.toml").name == r"C:\tools\new"


def test_an_update_finds_keys_as_they_were_typed(tmp_path):
    path = tmp_path / "r.toml"
    path.write_text(capitals(RIG).replace('"Room 2"', "“Room 2”"), "utf-8")
    rig_file.update(path, {"calibration": {"display_delay_ms": 9.0, "jitter_ms": None}})
    calibration = load_rig(path).calibration
    assert (calibration.display_delay_ms, calibration.jitter_ms) == (9.0, None)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("Width_cm = 50", "width_cm twice"),
        ("gamma = 2,2", r"(?s)decimal point.*gamma = 2,2"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("a" + ".a" * 200_000 + " = 1", "nested deeper"),
        ("#" * 2_000_000, "the limit is"),
    ],
    ids=["twice", "comma", "brackets", "dots", "size"],
)
def test_what_is_doubtful_is_named(tmp_path, line, cause):
    (tmp_path / "r.toml").write_text(RIG.replace("[screen]", f"[screen]\n{line}"))
    with pytest.raises(USER_ERRORS, match=cause):
        load_rig(tmp_path / "r.toml")


@given(st.integers(0, len(RIG)), st.integers(0, 9), st.text("[]{}=\"'“\\.,-09eT\n#", max_size=4))
def test_any_slip_gives_a_rig_or_a_clear_error(tmp_path_factory, place, n_lost, typed):
    path = tmp_path_factory.getbasetemp() / "slip.toml"
    path.write_text(RIG[:place] + typed + RIG[place + n_lost :], "utf-8")
    try:
        assert load_rig(path).amplifier.kind == "lsl"
    except USER_ERRORS as error:
        assert path.name in str(error)
