import json
import sys

import numpy as np
import pytest
from scipy.stats import norm

from vepscope.research.bench.classifiers import (
    Examples,
    combine,
    expand_classifiers,
    select_features,
)
from vepscope.research.bench.detect import Design, Pool, cross_validate


def pool(separation, n_sweeps=1200, n_features=6, seed=0):
    """The classes differ by `separation` SDs in the first feature. A third have the response."""
    rng = np.random.default_rng(seed)
    present = rng.random(n_sweeps) < 1 / 3
    features = rng.standard_normal((n_sweeps, n_features))
    features[present, 0] += separation
    return Pool(features, present, np.arange(n_sweeps) / 2, 1.0)


def test_scores_are_those_of_theory():
    rows, _ = cross_validate(pool(0.8, 3000), Design(("lda", "svm"), (1, 5)))
    assert len(rows) == 4
    for row in rows:
        distance = 0.8 * np.sqrt(row.n_sweeps)
        assert row.auc == pytest.approx(norm.cdf(distance / np.sqrt(2)), abs=0.04)
        shares = (row.accuracy, row.sensitivity, row.specificity)
        assert shares == pytest.approx([norm.cdf(distance / 2)] * 3, abs=0.05)


def test_every_classifier_learns_a_clear_response():
    rows, _ = cross_validate(pool(2), Design(expand_classifiers(["all"]), (4,), n_folds=2))
    assert len(rows) == 27
    assert [row.classifier for row in rows if min(row.accuracy, row.auc) < 0.9] == []


@pytest.mark.parametrize(
    ("rule", "present"),
    [
        ("vote", True),
        ("median", True),
        ("sum", False),
        ("product", False),
        ("min", False),
        ("max", False),
        ("weighted-vote", False),
        ("bks", False),
    ],
)
def test_rules_when_one_sure_and_reliable_member_is_outvoted(rule, present):
    labels = np.array([True, False] * 4)
    seen = np.array([[0.9, 0.9, 0.9, 0.1] * 2, [0.9, 0.9, 0.9, 0.1] * 2, 0.1 + 0.8 * labels])
    assert (combine(rule, np.array([[0.6], [0.6], [0.01]]), seen, labels)[0] > 0) == present


def test_no_training_sweep_touches_a_test_sweep():
    whole, tested = pool(0), []
    for train, test in whole.folds(5):
        assert np.abs(train.times_s[:, None] - test.times_s).min() > whole.reach_s
        tested += list(test.times_s)
    assert tested == list(whole.times_s)


def test_noise_scores_at_chance_despite_averaging_and_selection():
    # With so many features, averages that shared sweeps across folds would score near 1.
    design = Design(("lda",), (5,), genetic=True, n_folds=2)
    (row,), _ = cross_validate(pool(0, 900, 150), design)
    assert (row.accuracy, row.auc) == pytest.approx((0.5, 0.5), abs=0.12)


def test_shuffled_labels_score_at_chance():
    (row,), _ = cross_validate(pool(1), Design(("lda",), (2,), n_folds=2, n_shuffles=19))
    assert (row.shuffled_accuracy, row.shuffled_auc) == pytest.approx((0.5, 0.5), abs=0.025)
    assert row.p_value == 0.05


def test_the_genetic_search_finds_the_features_that_matter():
    rng = np.random.default_rng(0)
    present = np.arange(600) % 2 == 0
    train, check = (rng.standard_normal((600, 24)) for _ in range(2))
    for features in (train, check):
        features[:, [3, 11, 20]] += 1.5 * present[:, None]
    chosen = select_features("lda", Examples(train, present), Examples(check, present), rng)
    assert chosen[[3, 11, 20]].all()
    assert chosen.sum() < 16


def test_a_session_against_sweeps_at_random_times(cli, simulated, tmp_path):
    words = (
        "--features",
        "wavelet",
        "--sweeps",
        "1,5,20",
        "--classifiers",
        "lda",
        "--channels",
        "Oz",
    )
    found = json.loads(cli("detect", simulated, *words, "--plot", tmp_path / "d.svg", "--json")[0])
    one, five, *_ = found["results"]
    assert 0.7 < one["auc"] <= five["auc"]
    assert five["accuracy"] > 0.9
    assert "Sensitivity" in (tmp_path / "d.svg").read_text("utf-8")


def test_the_oddball_is_detected_better_from_more_sweeps(cli, data):
    files = sorted((data / "muse-auditory-oddball").glob("*.csv"))
    words = ("--absent", 1, "--channels", "TP9,TP10", "--sweeps", "1,20", "--classifiers", "lda")
    one, twenty = json.loads(cli("detect", *files, *words, "--json")[0])["results"]
    assert 0.53 < one["auc"] < 0.7 < twenty["auc"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--sweeps", 21), "from 1 to 20"),
        (("--classifiers", "bagging-best"), "is not known"),
        (("--absent", "99"), "no event '99'"),
        (("--folds", 100), "lower --sweeps or --folds"),
    ],
)
def test_mistakes_name_their_remedy(cli, simulated, words, message):
    assert message in cli("detect", simulated, *words, status=2)[1]


def test_an_input_given_twice_is_refused(cli, simulated):
    assert "given twice" in cli("detect", simulated, simulated, status=2)[1]


def test_a_missing_extra_names_its_remedy(cli, simulated, monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    assert ".[research]" in cli("detect", simulated, status=2)[1]
