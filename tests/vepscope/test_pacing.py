"""Runs that end early or are shown again, and the question before any flicker."""

from dataclasses import replace

import pytest

from stimulus.player import Player
from tests.doubles.rigs import CLEAR_PATIENT, protocol, rig, save
from vepscope import Options, analyze
from vepscope.recording import live
from vepscope.recording import simulate as offline
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage import flips, folder
from vepscope.storage.visit import read_visit


def test_the_stop_rule_ends_a_run_at_its_minimum_unless_it_is_overruled(x_screen, tmp_path):
    chosen = protocol(seconds=7, rate_hz=3, runs=2, eyes=["right"], stop={"min_sweeps": 16})
    chosen = chosen.model_copy(update={"run_s": 9})
    states, orders = [], []

    def watch(status, snapshot):
        states.append(status.stop_rule)
        if status.detail.endswith("run 2 of 2"):
            orders.append("rule-off")

    request = live.Request(
        tmp_path / "s", rig(screen={"refresh_hz": 30}), chosen, "P1", panel=False
    )
    request = replace(request, auto_start=True, virtual_patient=CLEAR_PATIENT)
    outcome = live.record(request, watch, commands=lambda: orders[-1:])
    log = flips.read_log(request.folder / folder.FRAMES)
    first, second = (sum(f.event == "stimulus" and f.block == n for f in log) for n in (1, 2))
    (result,) = outcome.analysis.results
    assert result.stopping.decision == "present"
    assert 16 <= first <= 20 + result.n_rejected
    assert second == 27
    assert (states[0], states[-1]) == (True, False)
    assert flips.progress(request.folder / folder.FRAMES) == (1, 2)


def test_a_live_dartboard_is_mapped_as_it_grows_and_as_it_is_afterwards(x_screen, tmp_path):
    chosen = protocol("multifocal", 12, eyes=["right"]).adjusted(20, sectors=[16, 27, 33, 46])
    screen = virtual_rig(protocol=chosen).screen.model_dump() | {"refresh_hz": 20}
    patient = replace(
        CLEAR_PATIENT, background_uv=0.5, alpha_uv=0.2, defect="arcuate", defect_depth=1
    )
    request = live.Request(tmp_path / "s", rig(screen=screen), chosen, "P1", 0, panel=False)
    seen = set()

    def watch(status, snapshot):
        if snapshot and status.phase == "stimulus":
            seen.add(sum(len(eye.sectors) for eye in snapshot.field.eyes))

    outcome = live.record(replace(request, auto_start=True, virtual_patient=patient), watch)
    assert seen == {0, 4}
    snr = {sector.number: sector.snr for sector in outcome.analysis.field.eyes[0].sectors}
    assert snr.pop(27) < 3 < min(snr.values())
    assert outcome.analysis.to_json() == analyze(request.folder).to_json()
    assert (request.folder / "report.pdf").is_file()


@pytest.mark.parametrize("name", ["reversal", "multifocal"])
def test_a_repeated_run_counts_once_and_its_first_showing_is_rejected(name, tmp_path, monkeypatch):
    class Impatient(Player):
        def __iter__(self):
            for count, frame in enumerate(super().__iter__()):
                if count == 60 + 45 + 299:
                    self.command("repeat")
                yield frame

    monkeypatch.setattr(offline, "Player", Impatient)
    chosen = protocol(name, 10, eyes=["left"])
    offline.simulate(tmp_path / "s", virtual_rig(250, chosen), chosen, CLEAR_PATIENT, 0)
    analysis = analyze(tmp_path / "s")
    if analysis.field:
        assert analysis.field.eyes[0].recorded_s == pytest.approx(9.5, abs=0.1)
        assert analysis.field.eyes[0].rejected_s == {"repeated": pytest.approx(4.5, abs=0.1)}
        assert analysis.field.lost_s == {}
    else:
        assert (analysis.results[0].n_sweeps, analysis.results[0].rejected) == (
            20,
            {"repeated": 10},
        )
    log = tmp_path / "s" / folder.FRAMES
    content = log.read_bytes()
    assert flips.progress(log) == (1, 1)
    log.write_bytes(content[: content.index(b"block-discarded") + 100])
    assert flips.progress(log) == (1, 0)


def test_runs_can_be_left_out(simulated, cli):
    assert [r.eye for r in analyze(simulated, Options(leave_out_runs=(1,))).results] == ["left"]
    assert "There is no run 7" in cli("analyze", simulated, "--leave-out", "7", status=2)[1]
    assert "whole numbers" in cli("analyze", simulated, "--leave-out", "one", status=2)[1]


@pytest.mark.parametrize(
    ("flag", "typed", "stored"),
    [
        ("no", None, "no"),
        (None, False, "no"),
        (None, None, None),
        ("yes", None, 2),
        (None, True, 2),
    ],
)
def test_record_asks_about_epilepsy_before_anything_is_shown(
    cli, tmp_path, monkeypatch, flag, typed, stored
):
    def record(request, *_):
        request.folder.mkdir()
        request.on_created(request.folder)
        return live.Outcome(None, None)

    monkeypatch.setattr(live, "record", record)
    monkeypatch.setattr("vepscope.cli.sessions.is_attended", lambda: typed is not None)
    monkeypatch.setattr("typer.confirm", lambda *_, **__: typed)
    words = ["record", "--rig", save(rig(), tmp_path / "rig.toml"), "--patient", "P1"]
    words += ["--out", tmp_path / "s", *["--epilepsy", flag] * bool(flag)]
    _, said = cli(*words, status=2 * (stored == 2))
    if stored == 2:
        assert "nothing was shown" in said
        assert not (tmp_path / "s").exists()
    else:
        assert read_visit(tmp_path / "s").photosensitive_epilepsy == stored
        assert ("Answer with --epilepsy" in said) == (stored is None)


def test_a_repeat_before_a_runs_first_stimulus_discards_nothing(tmp_path, monkeypatch):
    class Early(Player):
        def __iter__(self):
            asked = False
            for frame in super().__iter__():
                if not asked and (frame.phase, frame.block.number) == ("stimulus", 2):
                    asked = True
                    self.command("repeat")
                yield frame

    monkeypatch.setattr(offline, "Player", Early)
    offline.simulate(tmp_path / "s", virtual_rig(250), protocol(seconds=5), CLEAR_PATIENT, 0)
    assert [result.n_sweeps for result in analyze(tmp_path / "s").results] == [10, 10]
