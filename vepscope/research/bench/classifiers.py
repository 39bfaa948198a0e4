"""Features, their selection, and the classifiers that tell a response from none."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from acquisition.types import Floats
from realtime.estimators.extra import need
from vepscope.errors import VepscopeError

SINGLE = ("lda", "svm", "perceptron")
ENSEMBLES = ("bagging", "boosting", "kmeans")
RULES = ("vote", "weighted-vote", "sum", "product", "min", "max", "median", "bks")

_N_MEMBERS = 3
_N_POINTS, _LEVELS = 1024, 5
_POPULATION, _GENERATIONS = 16, 12

Mask = NDArray[np.bool_]


class Examples(NamedTuple):
    """(n_examples, n_features), and whether each holds a response."""

    features: Floats
    present: Mask

    def only(self, chosen: Mask) -> "Examples":
        return Examples(self.features[:, chosen], self.present)


def expand_classifiers(names: Sequence[str]) -> tuple[str, ...]:
    """An ensemble without a rule stands for all its rules."""
    sets = {kind: [f"{kind}-{rule}" for rule in RULES] for kind in ENSEMBLES}
    known = [*SINGLE, *(name for group in sets.values() for name in group)]
    sets["all"] = known
    chosen = tuple(dict.fromkeys(one for name in names for one in sets.get(name, [name])))
    if not chosen or not set(chosen) <= set(known):
        raise VepscopeError(
            "--classifiers {names} is not known. Choose from all, {names2}, or an ensemble "
            "({names3}) with or without a rule ({names4}), such as bagging-vote.",
            names=",".join(names),
            names2=", ".join(SINGLE),
            names3=", ".join(ENSEMBLES),
            names4=", ".join(RULES),
        )
    return chosen


def features_of(
    sweeps_uv: Floats, times_ms: Floats, window_ms: tuple[float, float], kind: str
) -> Floats:
    """32 per channel of (n_sweeps, n_channels, n_times). Both kinds are linear in the sweep."""
    # A fixed number of points gives the wavelet's levels the same bands at any sampling rate.
    unit = np.eye(len(times_ms))
    fine = make_interp_spline(times_ms, unit, k=1)(np.linspace(*window_ms, _N_POINTS)).T
    if kind == "wavelet":
        weights = need("pywt").wavedec(fine, "bior3.9", "periodization", _LEVELS)[0]
    else:
        weights = fine.reshape(len(unit), -1, 2**_LEVELS).mean(axis=2)
    return (sweeps_uv @ weights).reshape(len(sweeps_uv), -1)


def train_and_score(
    family: str, train: Examples, features: Floats, rng: np.random.Generator
) -> dict[str, Floats]:
    """For each classifier of the family, a score per row of `features`: above 0 for a response."""
    centre, spread = train.features.mean(axis=0), train.features.std(axis=0) + 1e-12
    train = Examples((train.features - centre) / spread, train.present)
    features = (features - centre) / spread
    if family in SINGLE:
        return {family: _fit(family, train, rng).decision_function(features)}
    members = _members(family, train, rng)
    seen, unseen = (
        np.array([member.predict_proba(rows)[:, 1] for member in members])
        for rows in (train.features, features)
    )
    return {f"{family}-{rule}": combine(rule, unseen, seen, train.present) for rule in RULES}


def combine(rule: str, chances: Floats, seen: Floats, present: Mask) -> Floats:
    """Join the members' (n_members, n) probabilities. `seen` are theirs on the training set."""
    votes = np.where(chances > 0.5, 1.0, -1.0)
    if rule == "vote":
        return votes.sum(axis=0)
    if rule == "weighted-vote":
        right = np.mean((seen > 0.5) == present, axis=1).clip(0.01, 0.99)
        return np.log(right / (1 - right)) @ votes
    if rule == "bks":  # Behaviour-knowledge space: what each pattern of votes meant in training.
        powers = 1 << np.arange(len(chances))
        cells, size = powers @ (seen > 0.5), 2 * powers[-1]
        lead = np.bincount(cells, np.where(present, 1, -1), size) / (
            np.bincount(cells, None, size) + 2
        )
        return lead[powers @ (chances > 0.5)] + 1e-9 * votes.sum(axis=0)
    join: Callable[..., Floats] = getattr(np, "prod" if rule == "product" else rule)
    yes, no = join(chances, axis=0), join(1 - chances, axis=0)
    return (yes - no) / (yes + no + 1e-300)


def select_features(
    family: str, train: Examples, check: Examples, rng: np.random.Generator
) -> Mask:
    """A genetic search for the features with which `train` best predicts `check`.

    Tournaments of two, uniform crossover, one mutation per child on average, and the best kept.
    An ensemble's features are chosen for one LDA.
    """
    family = family if family in SINGLE else "lda"
    known: dict[bytes, float] = {}

    def fitness(chosen: Mask) -> float:
        if chosen.any() and chosen.tobytes() not in known:
            scores = train_and_score(family, train.only(chosen), check.only(chosen).features, rng)
            right = np.mean((scores[family] > 0) == check.present)
            known[chosen.tobytes()] = float(right - 0.01 * chosen.mean())  # Fewer win a tie.
        return known.get(chosen.tobytes(), -1.0)

    shape = (_POPULATION, train.features.shape[1])
    population = rng.random(shape) < 0.5
    population[0] = True
    for _ in range(_GENERATIONS):
        population = np.array(sorted(population, key=fitness, reverse=True))
        mothers, fathers = population[
            rng.integers(_POPULATION, size=(2, 2, _POPULATION)).min(axis=0)
        ]
        children = np.where(rng.random(shape) < 0.5, mothers, fathers)
        population[1:] = (children ^ (rng.random(shape) < 1 / shape[1]))[1:]
    best: Mask = max(population, key=fitness)
    return best


def _fit(family: str, train: Examples, rng: np.random.Generator) -> Any:
    seed = int(rng.integers(2**31))
    if family == "svm":
        model = need("sklearn.svm").LinearSVC(C=0.1, dual=False, random_state=seed)
    elif family == "perceptron":
        model = need("sklearn.linear_model").Perceptron(max_iter=50, random_state=seed)
    else:
        # Neighbouring features are nearly the same, so their covariance needs shrinking.
        lda = need("sklearn.discriminant_analysis").LinearDiscriminantAnalysis
        model = lda(solver="lsqr", shrinkage=0.1, priors=[0.5, 0.5])
    with warnings.catch_warnings():
        # A perceptron never settles on classes that overlap.
        warnings.simplefilter("ignore", need("sklearn.exceptions").ConvergenceWarning)
        return model.fit(*train)


def _members(family: str, train: Examples, rng: np.random.Generator) -> list[Any]:
    """Three LDAs: on resamples, on resamples that stress past mistakes, or on three clusters."""
    n_examples = len(train.present)
    weights = np.full(n_examples, 1 / n_examples)
    if family == "kmeans":
        kmeans = need("sklearn.cluster").KMeans(
            _N_MEMBERS, n_init=1, random_state=int(rng.integers(2**31))
        )
        clusters = kmeans.fit_predict(train.features)
    members = []
    for number in range(_N_MEMBERS):
        if family == "kmeans":
            rows = np.flatnonzero(clusters == number)
        else:
            rows = rng.choice(n_examples, n_examples, p=weights)
        if np.bincount(train.present[rows], minlength=2).min() < 5:  # A cluster of one class.
            rows = np.arange(n_examples)
        members.append(_fit("lda", Examples(train.features[rows], train.present[rows]), rng))
        if family == "boosting":  # AdaBoost: the mistakes get half of all the weight.
            wrong = members[-1].predict(train.features) != train.present
            if 0 < (error := weights[wrong].sum()) < 0.5:
                weights = weights / np.where(wrong, 2 * error, 2 * (1 - error))
    return members
