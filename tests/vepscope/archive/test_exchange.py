import json
import shutil
import stat
import struct
import zipfile

import pytest

from tests.doubles.sessions import AWKWARD, leaks, named_everywhere, recorded, session
from vepscope import analyze
from vepscope.clinic.archive import exchange
from vepscope.clinic.archive.history import find_origin, history
from vepscope.clinic.export.anonymous import WITHHELD_REMARK, anonymous_info, safe_remark
from vepscope.errors import VepscopeError
from vepscope.storage import folder
from vepscope.storage.archive import Archive
from vepscope.storage.rig import Rig
from vepscope.storage.settings_files import builtin_protocols, load_protocol
from vepscope.storage.visit import read_visit


def zip_from(tmp_path, name, laboratory, day):
    other = Archive(tmp_path / name)
    other.set_laboratory(laboratory)
    path = tmp_path / f"{name}-{day}.zip"
    exchange.send(other, recorded(other, day=day), path)
    return path


def by_hand(tmp_path, *extra):
    path = shutil.make_archive(tmp_path / "hand", "zip", session(tmp_path / "top" / "s").parent)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as bundle:
        for member, content in extra:
            bundle.writestr(member, content)
    return tmp_path / "hand.zip"


def admit(archive, path, laboratory=None):
    return exchange.approve(archive, exchange.receive(archive, path).session, laboratory)


def test_a_zip_waits_until_it_is_approved_or_rejected(archive, tmp_path, cli):
    def run(*words, **options):
        return cli("archive", *words, "--archive", archive.root, **options)

    path = zip_from(tmp_path, "a", AWKWARD, "2026-02-01")
    first = json.loads(run("receive", path, "--json")[0])
    assert archive.search() == [] and AWKWARD in run("waiting")[0]
    assert "already waiting" in run("receive", path, status=2)[1]
    run("reject", first["session"])
    assert exchange.waiting(archive) == [] and path.exists()
    run("approve", json.loads(run("receive", path, "--json")[0])["session"])
    assert [entry.laboratory for entry in archive.search()] == [AWKWARD]
    assert "already in the archive" in run("receive", path, status=2)[1]
    for name in ("..", "../sessions", "nothing"):
        assert "No session" in run("reject", name, status=2)[1]


def test_laboratories_of_one_name_and_code_do_not_share_a_patient(archive, tmp_path):
    recorded(archive)
    visits = [("a", "2026-02-01"), ("a", "2026-03-01"), ("b", "2026-04-01")]
    a, again, b = (admit(archive, zip_from(tmp_path, n, "Clínica Norte", d)) for n, d in visits)
    assert a.origin == again.origin != b.origin
    archive.rebuild()
    histories = [history(archive, "P1", origin) for origin in ("", a.origin, b.origin)]
    assert [len(found.series[0].points) for found in histories] == [1, 2, 1]
    assert find_origin(archive, "P1", None) == ""
    assert find_origin(archive, "P1", b.origin) == b.origin
    with pytest.raises(VepscopeError, match="whose patient"):
        find_origin(archive, "P1", "Clínica Norte")


def test_a_session_keeps_its_origin_when_passed_on_or_sent_home(archive, tmp_path):
    entry = admit(archive, zip_from(tmp_path, "a", "Sur", "2026-02-01"))
    exchange.send(archive, archive.folder(entry), tmp_path / "on.zip")
    assert admit(Archive(tmp_path / "third"), tmp_path / "on.zip").origin == entry.origin
    home = Archive(tmp_path / "a")
    shutil.rmtree(home.folder(home.search()[0]))
    assert admit(home, tmp_path / "on.zip").origin == ""


@pytest.mark.parametrize(("named", "origin"), [(None, "unknown:"), ("Sur", "laboratory:sur")])
def test_a_zip_made_by_hand_is_never_taken_for_ours(archive, tmp_path, named, origin):
    path = by_hand(tmp_path, ("__MACOSX/s/._session.json", "x"), ("s/report.1.pdf", "x"))
    entry = admit(archive, path, named)
    assert entry.origin.startswith(origin) and (archive.folder(entry) / "report.1.pdf").exists()


def test_a_sent_session_names_nobody_and_gives_the_same_results(archive, tmp_path):
    original = named_everywhere(tmp_path / "s")
    exchange.send(archive, original, tmp_path / "s.zip")
    other = Archive(tmp_path / "other")
    copy = other.folder(admit(other, tmp_path / "s.zip"))
    assert leaks(copy) == [] and not list(copy.glob("*.mp4"))
    assert analyze(copy).to_json()["results"] == analyze(original).to_json()["results"]
    patient = read_visit(copy).patient
    assert (patient.age_years, patient.sex, patient.acuity_right) == (89, "female", "20/25")
    with pytest.raises(VepscopeError, match="not overwritten"):
        exchange.send(archive, original, tmp_path / "s.zip")


def test_our_own_remarks_go_out_and_others_do_not():
    text = "Right eye, 1deg: 9 sweeps were rejected. Eye.acq is damaged. Ana moved."
    assert safe_remark(text, ["1deg"]) == f"{text.partition('. ')[0]}. {WITHHELD_REMARK}"


@pytest.mark.parametrize("name", builtin_protocols())
def test_withholding_changes_no_stimulus_or_timing(tmp_path, name):
    info = folder.read_info(session(tmp_path / "s"))
    amplifier = {"kind": "lsl", "stream": "ana", "marker_stream": "ana", "hosts": ["ana"]}
    rig = Rig.model_validate(info.rig.model_dump() | {"amplifier": amplifier})
    info = info.model_copy(update={"protocol": load_protocol(name), "rig": rig})
    sent = anonymous_info(info)
    assert sent.protocol == info.protocol.model_copy(update={"title": "", "description": ""})
    assert (sent.rig.trigger_mode, sent.rig.calibration) == ("markers", rig.calibration)
    assert '"ana"' not in sent.model_dump_json()


def link():
    member = zipfile.ZipInfo("s/link")
    member.external_attr = (stat.S_IFLNK | 0o777) << 16
    return member


@pytest.mark.parametrize(
    "member", ["../out", "s/../../out", "s\\..\\..\\out", "ABSOLUTE", "C:/out", "s/NUL.txt", link()]
)
def test_a_zip_cannot_write_outside_its_folder(archive, tmp_path, member):
    path = by_hand(tmp_path, (str(tmp_path / "out") if member == "ABSOLUTE" else member, "x"))
    with pytest.raises(VepscopeError, match="no plain file"):
        exchange.receive(archive, path)
    assert not list(tmp_path.rglob("out")) and not list(archive.root.rglob("eeg.eeg"))


def test_a_zip_cannot_unpack_past_the_limit_even_if_it_understates_its_size(archive, tmp_path):
    path = by_hand(tmp_path, ("s/zeros", bytes(3 << 20)))
    with pytest.raises(VepscopeError, match="more than 2 MB"):
        exchange.receive(archive, path, max_mb=2)
    path.write_bytes(path.read_bytes().replace(struct.pack("<I", 3 << 20), struct.pack("<I", 9)))
    with pytest.raises(VepscopeError, match="damaged"):
        exchange.receive(archive, path, max_mb=2)
    assert not list(archive.root.rglob("zeros"))


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        ([("t/session.json", "{}")], "2 sessions"),
        ([("s/origin.json", "{")], "does not open"),
        ([("s/eeg.eeg/x", "")], "damaged"),
        ([(f"s/{number}", "") for number in range(1000)], "more than 1000 files"),
        (None, "not a zip"),
    ],
)
def test_a_bad_zip_leaves_nothing(archive, tmp_path, extra, words):
    path = by_hand(tmp_path, *extra or ())
    if extra is None:
        path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(VepscopeError, match=words):
        exchange.receive(archive, path)
    assert not list(archive.root.rglob("session.json"))
