"""A test asks for a distance and a montage, a rig offers them, and the session stores them."""

import pytest

from stimulus.errors import StimulusError
from tests.doubles.rigs import CLEAR_PATIENT, protocol, rig
from vepscope import analyze
from vepscope.clinic.export.anonymous import anonymous_info
from vepscope.errors import VepscopeError
from vepscope.recording.live import resume_request
from vepscope.recording.simulate import simulate
from vepscope.storage import folder
from vepscope.storage.placement import place
from vepscope.storage.settings_files import load_protocol, load_rig

ONE_PLACE = """
[screen]
width_px = 1920
height_px = 1080
width_cm = 53.1
height_cm = 29.9
{distance}
[amplifier]
kind = "lsl"
stream = "EEG"
[signals]
photodiode = "CH4"
"""
PLACES = """
[[stations]]
distance_cm = 100
[[stations]]
name = "near"
distance_cm = 33
[[montages]]
name = "oz"
eeg = ["Oz"]
inputs = ["CH1"]
[[montages]]
name = "inion"
eeg = ["Mid", "Left", "Right"]
inputs = ["CH1", "CH2", "CH3"]
"""


@pytest.fixture
def written(tmp_path):
    def write(distance="", rest=PLACES):
        (tmp_path / "rig.toml").write_text(ONE_PLACE.format(distance=distance) + rest)
        return load_rig(tmp_path / "rig.toml")

    return write


@pytest.mark.parametrize(
    ("name", "distance_cm", "eeg"),
    [("reversal", 100, ("Oz",)), ("multifocal", 33, ("Mid", "Left", "Right"))],
)
def test_each_test_gets_its_own_station_and_montage(written, name, distance_cm, eeg):
    placed = place(written(), load_protocol(name))
    assert (placed.screen.distance_cm, placed.station.distance_cm) == (distance_cm, distance_cm)
    assert (placed.signals.eeg, placed.signals.photodiode) == (eeg, "CH4")
    assert place(placed, load_protocol(name)) == placed


def test_a_rig_with_one_distance_and_no_montage_is_used_as_it_is(written):
    old = written("distance_cm = 90", rest="")
    assert place(old, load_protocol("reversal")) == old
    assert not {"stations", "montages"} & set(old.model_dump())
    with pytest.raises(StimulusError, match="add that station"):
        place(old, load_protocol("multifocal"))


@pytest.mark.parametrize("rest", ["", PLACES])
def test_a_missing_montage_is_refused(written, rest):
    with pytest.raises(VepscopeError, match="needs the montage “perg”"):
        place(written("distance_cm = 90", rest), protocol(montage="perg"))


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"CH1"]', '"CH1", "CH2"]', "one of inputs for each"),
        ('"CH3"', '"CH4"', "photodiode's channel"),
        ('"inion"', '"oz"', "same name"),
        ("33", "100", "same distance"),
        ('eeg = ["Oz"]', 'eeg = ["Oz"]\nmidline = "Pz"', "in the montage oz"),
    ],
)
def test_mistakes_are_named(written, old, new, complaint):
    with pytest.raises(VepscopeError, match=complaint):
        written(rest=PLACES.replace(old, new))


def test_the_session_stores_what_was_used_under_the_montages_names(tmp_path):
    montages = [{"name": "inion"}, {"name": "oz", "eeg": ["MO"], "inputs": ["Oz"], "note": "Ana"}]
    room, session = rig(montages=montages), tmp_path / "session"
    simulate(session, room, protocol(seconds=10), CLEAR_PATIENT, 1)
    info = folder.read_info(session)
    assert (info.rig.station.distance_cm, info.rig.montage.name, info.layout.eeg) == (
        80,
        "oz",
        ("MO",),
    )
    assert {result.channel for result in analyze(session).results} == {"MO"}
    shared = anonymous_info(info).rig.montage
    assert (shared.name, shared.inputs, shared.note) == ("oz", ("Oz",), "withheld")

    grown = rig(montages=montages, stations=[{"distance_cm": 85}])
    assert resume_request(session, grown).rig.screen.distance_cm == 80
    with pytest.raises(VepscopeError, match="montage"):
        resume_request(session, rig(montages=()))
