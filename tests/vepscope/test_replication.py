"""The stop rule never ends a test on one run."""

from types import SimpleNamespace

import pytest

from tests.doubles.rigs import protocol
from vepscope.recording.pacer import Pacer
from vepscope.storage.settings_files import load_protocol


def pacer_for(runs):
    return Pacer(protocol(seconds=35, runs=runs, eyes=["right"], stop={"min_sweeps": 32}))


def show(pacer, block, n_before=0, n_stimuli=70, flags=()):
    """After how many stimuli the run is ended, when every result says that the answer is in."""
    for count in range(1, n_stimuli + 1):
        pacer.see_flip(SimpleNamespace(event="stimulus", block=block, changes=count))
        result = SimpleNamespace(
            eye="right",
            condition="1deg",
            n_sweeps=n_before + count,
            stopping=SimpleNamespace(decision="present"),
            flags=flags,
        )
        if pacer.see_snapshot(SimpleNamespace(results=[result], field=None)):
            return count
    return None


def test_two_runs_that_agree_are_both_ended_early():
    pacer = pacer_for(2)
    assert (show(pacer, 1), show(pacer, 2, 32, flags=("asymmetry",))) == (32, 32)


def test_an_only_run_is_never_ended_early():
    assert show(pacer_for(1), 1) is None
    assert show(Pacer(load_protocol("reversal").short_visit(35)), 1) is None


def test_nor_is_a_last_run_whose_forerunner_was_cut_short_even_when_shown_again():
    pacer = pacer_for(2)
    show(pacer, 1, n_stimuli=5)
    assert (show(pacer, 2, 5), show(pacer, 2, 5, n_stimuli=140)) == (None, None)


@pytest.mark.parametrize("flag", ["runs-disagree", "drift"])
def test_nor_is_a_run_that_does_not_replicate(flag):
    pacer = pacer_for(2)
    show(pacer, 1)
    assert show(pacer, 2, 32, flags=(flag,)) is None
