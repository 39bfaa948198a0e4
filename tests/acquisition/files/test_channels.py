import pytest

from acquisition.errors import AcquisitionError
from acquisition.files import pick_channel
from acquisition.files.assembly import event_label
from acquisition.files.channels import normalise_unit, with_unique_names
from acquisition.types import Channel

CHANNELS = [Channel("Oz"), Channel("Débit"), Channel("1")]


@pytest.mark.parametrize(("choice", "index"), [(" oz", 0), ("DÉBIT", 1), ("2", 1), ("1", 2)])
def test_names_come_before_numbers(choice, index):
    assert pick_channel(CHANNELS, choice, "--channels") == index


@pytest.mark.parametrize("choice", ["Pz", "0", "4", "-1", ""])
def test_a_wrong_channel_lists_the_right_ones(choice):
    with pytest.raises(AcquisitionError, match=r"--trigger.*1 \(Oz\), 2 \(Débit\)"):
        pick_channel(CHANNELS, choice, "--trigger")


@pytest.mark.parametrize(
    ("unit", "spellings"),
    [
        ("uV", ["micro V", "µV", "μV", "UV", "microvolts", "[uV]"]),
        ("mV", ["mV", "milliVolts"]),
        ("V", ["Volts", "v"]),
        ("nV", ["nanovolt"]),
        (None, ["", " ", "n/a", None]),
        ("microsiemens", ["microsiemens"]),
    ],
)
def test_units(unit, spellings):
    assert {normalise_unit(text) for text in spellings} == {unit}


def test_names_are_made_unique():
    named = with_unique_names([Channel("A"), Channel(""), Channel("A")])
    assert [channel.name for channel in named] == ["A", "2", "A #2"]


def test_labels_are_plain():
    assert {event_label(v) for v in (1.0, "1,0", "01", "Stimulus/S  1", "S  1")} == {"1"}
    assert event_label("left") == "left"
