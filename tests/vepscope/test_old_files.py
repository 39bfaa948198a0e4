"""Another program's file of fast trains: its lines, runs, rests, eyes, sectors and video."""

import numpy as np
import pytest

import vepscope
from blink.led import Led
from blink.scan import Scan
from blink.types import Reading
from tests.doubles.thesis import NAMES, SFREQ_HZ, OldFile
from vepscope.analysis import video
from vepscope.analysis.prepare import prepare

BLINKS_S = tuple(np.cumsum(np.random.default_rng(1).uniform(1.5, 6, 34)))
EEG = NAMES[:3]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "old.mat"


def latencies_ms(analysis):
    return {result.eye: result.main.latency_ms for result in analysis.results}


def said(analysis, words):
    return any(words in text for text in analysis.warnings)


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"rate_hz": 2},
        {"rate_hz": 4, "names": (*NAMES, "CH6")},
        {"rate_hz": 6, "sector_toggles": True},
        {"rate_hz": 7.5, "names": (*EEG, "Digital input 1", "Digital input 2", "Digital input 3")},
        {"names": ("Canal 1", "Canal 2", "Canal 3", "Contraste", "Sector", "Parpadeo")},
        {"names": (*EEG, "EEG (.5 - 35 Hz)", "Digital input")},
    ],
)
def test_the_lines_are_told_apart_and_each_eye_gets_its_p100(path, layout):
    old = OldFile(blinks_s=BLINKS_S, **layout)
    found = vepscope.analyze(old.write(path), eyes="right,left")
    assert latencies_ms(found) == pytest.approx({"right": 100, "left": 125}, abs=2.5)
    assert said(found, f"Channel 4 ({old.names[3]}) is taken as the contrast line")
    for result in found.results:
        assert [run.half for run in result.by_run] == [False, False]
        assert len(result.by_channel) == 3
        assert ("blink" in result.rejected) == (len(old.names) == 6)


def test_the_blink_line_can_be_ignored_and_is_used_beside_a_named_trigger(path):
    OldFile(blinks_s=BLINKS_S, names=(*NAMES, "CH6")).write(path)
    for options, is_used in (
        ({"trigger": 4}, True),
        ({"blink_line": 6}, True),
        ({"blink_line": "off"}, False),
        ({"keep_blinks": True}, False),
    ):
        assert ("blink" in vepscope.analyze(path, **options).results[0].rejected) == is_used


@pytest.mark.parametrize("rate_hz", [4, 8])
def test_two_eyes_in_one_average_are_told_of_and_are_no_absence(path, rate_hz):
    found = vepscope.analyze(OldFile(rate_hz, (100, 140)).write(path))
    assert said(found, "--eyes right,left")
    assert found.results[0].response_present and "runs-disagree" in found.results[0].flags


def test_one_eye_is_named_and_two_need_a_pause_that_stands_out(path):
    OldFile(p100_ms=(110,), n_blocks=3).write(path)
    found = vepscope.analyze(path, eyes="left", leave_out_runs=2)
    assert latencies_ms(found) == pytest.approx({"left": 110}, abs=2)
    assert found.results[0].n_sweeps == 2 * 96 and not said(found, "--eyes")
    with pytest.raises(vepscope.USER_ERRORS, match="clearly longer"):
        vepscope.analyze(path, eyes="right,left")


def test_rests_come_from_the_pauses_or_from_rows_that_name_them(path, tmp_path):
    old = OldFile(p100_ms=(100,))
    old.write(path)
    rows = [f"{at / SFREQ_HZ}\t0\t1" for at in old.onsets.ravel()]
    events = tmp_path / "events.tsv"
    events.write_text("\n".join(["onset\tduration\ttrial_type", *rows, "20\t3\trest"]))
    for given, spans_s in ((None, [1, 5, 18.9, 25]), (events, [20, 23])):
        job = prepare(path, vepscope.Options(method="wiener-dd", events=given))
        rests = [at / SFREQ_HZ for m in job.marks if m.kind == "rest" for at in (m.sample, m.stop)]
        assert rests == pytest.approx(spans_s, abs=0.05)
        assert not said(job, "No rest")


@pytest.mark.parametrize(("rate_hz", "has_line"), [(8, True), (8, False), (7.5, True), (4, True)])
def test_a_list_of_the_sectors_gives_a_map(path, tmp_path, rate_hz, has_line):
    rng, numbers = np.random.default_rng(0), np.array([3, 10, 17, 30, 41, 70])
    order = np.concatenate([rng.permutation(numbers) for _ in range(16)])
    blind = np.where(np.arange(96) < 48, 17, 41)
    names = NAMES if has_line else NAMES[:4]
    OldFile(rate_hz, block_s=24, gains=3.0 * (order != blind), names=names).write(path)
    listed = tmp_path / "order.csv"
    listed.write_text("sector\n" + "\n".join(map(str, order)))
    field = vepscope.analyze(path, eyes="right,left", sector_order=listed).field
    silent = {
        eye.eye: [s.number for s in eye.sectors if not s.response_present] for eye in field.eyes
    }
    assert silent == {"right": [17], "left": [41]}


@pytest.mark.parametrize(
    ("text", "eyes", "cause"),
    [
        ("1 2 3 4 5", "right,left", "shows 48"),
        ("1 2 99", "right,left", "1 to 72"),
        ("1", (), "eyes"),
    ],
)
def test_a_list_that_does_not_fit_is_refused(path, tmp_path, text, eyes, cause):
    (tmp_path / "order.txt").write_text(text)
    with pytest.raises(vepscope.USER_ERRORS, match=cause):
        vepscope.analyze(OldFile().write(path), eyes=eyes, sector_order=tmp_path / "order.txt")


@pytest.mark.parametrize(
    ("blink_uv", "given_s", "stays_lit", "early_s", "words"),
    [
        (30, None, True, 0, "the LED lights 0 s before"),
        (30, 0.75, True, 0.75, "the LED lights 0 s before"),
        (0, None, True, 0.75, "unchecked"),
        (0, None, False, 0, "unchecked"),
        (0, 0, True, 0, None),
    ],
)
def test_an_led_that_lit_at_the_first_stimulus(
    path, monkeypatch, blink_uv, given_s, stays_lit, early_s, words
):
    old = OldFile(p100_ms=(100,), n_blocks=6, blinks_s=BLINKS_S[2:28], blink_uv=blink_uv)
    times_s = np.arange(2, 122, 0.02)  # On the recording's clock.
    readings = [
        Reading(t - 2, "closed" if any(0 <= t - at < 0.2 for at in old.blinks_s) else "open")
        for t in times_s
    ]
    lit = [(50 * (at - 2), 50 * (at + 10) - 1) for at in old.starts_s]
    led = Led((0, 0, 1, 1), [(lit[0][0], len(times_s) - 1)] if stays_lit else lit)
    monkeypatch.setattr(video, "scan", lambda *_, **__: Scan(path, 50, readings, led, []))
    job = prepare(old.write(path), vepscope.Options(video=path, led_lead_s=given_s))
    blinks_s = [mark.sample / SFREQ_HZ + 0.1 for mark in job.marks if mark.label == "blink"]
    assert blinks_s[0] == pytest.approx(old.blinks_s[0] - early_s, abs=0.03)
    assert said(job, words) if words else not said(job, "LED")


@pytest.mark.parametrize(("name", "options"), [("Parpadeo", {}), ("CH6", {"blink_line": 6})])
def test_a_named_blink_line_counts_however_few_its_blinks(path, name, options):
    OldFile(blinks_s=(8, 11), names=(*NAMES, name)).write(path)
    assert vepscope.analyze(path, **options).results[0].rejected["blink"] >= 8


def test_a_short_pause_is_a_doubtful_change_of_eye(path):
    OldFile(p100_ms=(100,)).write(path)
    assert said(vepscope.analyze(path, eyes="right,left"), "CHECK that the file holds both eyes")


def test_a_stray_pulse_does_not_hide_the_pause_between_the_eyes(path):
    old = OldFile()
    events = [*old.onsets.ravel(), 72 * SFREQ_HZ]
    found = vepscope.analyze(old.write(path), events=events, eyes="right,left")
    assert latencies_ms(found) == pytest.approx({"right": 100, "left": 125}, abs=2.5)


def test_half_fields_of_one_sign_do_not_cancel(path, tmp_path):
    numbers = np.array([2, 5, 8, 11, 26, 29, 32, 35])
    order = np.concatenate([np.random.default_rng(n).permutation(numbers) for n in range(12)])
    np.savetxt(tmp_path / "order.txt", order)
    OldFile(p100_ms=(100, 100), block_s=24).write(path)
    field = vepscope.analyze(path, eyes="right,left", sector_order=tmp_path / "order.txt").field
    for eye in field.pooled:
        assert {region.verdict for region in eye.regions} == {"present"}
        assert eye.peaks["P100"].latency_ms == pytest.approx(100, abs=3)
        assert not eye.upper_inverted
    assert not field.clusters


@pytest.mark.parametrize(("p100_ms", "sign", "flag"), [(130, 1, "artefact"), (100, -1, "polarity")])
def test_a_pooled_wave_that_may_be_crosstalk_or_is_inverted_gets_no_p100(
    path, tmp_path, p100_ms, sign, flag
):
    order = np.tile([2, 5, 8, 11], 12)
    np.savetxt(tmp_path / "order.txt", order)
    gains = np.where(order > 6, sign, 1) * 2
    OldFile(p100_ms=(p100_ms,), block_s=24, gains=gains).write(path)
    (result,) = vepscope.analyze(path, eyes="left", sector_order=tmp_path / "order.txt").summaries
    assert (result.flags, result.peaks) == ((flag, "overlap"), {})
