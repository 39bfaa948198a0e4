"""How well classifiers tell a response from none in averages of a few sweeps.

Folds are stretches of time, and are cut before anything is averaged, scaled or selected.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from acquisition.messages import Message
from acquisition.types import Floats
from realtime.estimators.extra import need
from vepscope.errors import VepscopeError
from vepscope.research.bench.classifiers import (
    Examples,
    Mask,
    select_features,
    train_and_score,
)

MAX_SWEEPS = 20
_N_AVERAGES = 300
_CHECK_SHARE = 1 / 3
# The fields of `Performance` that are measured in each fold, and the places of two of them.
_MEASURES = ("accuracy", "sensitivity", "specificity", "auc", "n_features")
_ACCURACY, _AUC = 0, 3


@dataclass(frozen=True)
class Design:
    """`n_shuffles` repeats the whole of it with the sweeps' labels shuffled."""

    classifiers: tuple[str, ...] = ("lda", "svm", "perceptron")
    n_sweeps: tuple[int, ...] = (1, 2, 5, 10, 20)
    features: Literal["temporal", "wavelet"] = "temporal"
    window_ms: tuple[float, float] = (0.0, 500.0)
    genetic: bool = False
    n_folds: int = 5
    n_shuffles: int = 0
    seed: int = 0

    def __post_init__(self) -> None:
        if not self.n_sweeps or not all(1 <= n <= MAX_SWEEPS for n in self.n_sweeps):
            raise VepscopeError(
                "Give --sweeps numbers from 1 to {max_sweeps}, such as 1,5,20.",
                max_sweeps=MAX_SWEEPS,
            )
        if not (self.window_ms[0] >= -100 and 10 <= np.diff(self.window_ms)[0] <= 2000):
            raise VepscopeError("Give --window-ms FROM TO from -100 ms on, and 10 to 2000 ms long.")
        if not 2 <= self.n_folds <= 100:
            raise VepscopeError("--folds must lie between 2 and 100.")
        if not 0 <= self.n_shuffles <= 10_000:
            raise VepscopeError("--shuffles must lie between 0 and 10000.")


@dataclass(frozen=True)
class Pool:
    """Single sweeps in order of time. Two that start less than `reach_s` apart share samples."""

    features: Floats
    present: Mask
    times_s: Floats
    reach_s: float

    def __getitem__(self, rows: Mask) -> "Pool":
        return Pool(self.features[rows], self.present[rows], self.times_s[rows], self.reach_s)

    @property
    def fewest(self) -> int:
        """The sweeps of the rarer class."""
        return int(np.bincount(self.present, minlength=2).min())

    def split(self, start: float, stop: float) -> tuple["Pool", "Pool"]:
        """The sweeps clear of a stretch, and those in it. It is given in shares of all sweeps."""
        edges_s = np.concatenate([[-np.inf], self.times_s[1:], [np.inf]])
        start_s, stop_s = (edges_s[round(share * len(self.times_s))] for share in (start, stop))
        inside = (self.times_s >= start_s) & (self.times_s < stop_s)
        clear = (self.times_s < start_s - self.reach_s) | (self.times_s >= stop_s + self.reach_s)
        return self[clear], self[inside]

    def folds(self, n_folds: int) -> Iterator[tuple["Pool", "Pool"]]:
        return itertools.starmap(self.split, itertools.pairwise(np.linspace(0, 1, n_folds + 1)))

    def averages(self, n_sweeps: int, rng: np.random.Generator) -> Examples:
        """As many of each class. Every sweep is used once before any is used again."""
        parts = []
        for label in (True, False):
            rows = np.flatnonzero(self.present == label)
            if len(rows) < n_sweeps:  # Only a shuffle can leave so few.
                raise VepscopeError(
                    "Too few sweeps to shuffle for averages of {n_sweeps}. Lower --sweeps.",
                    n_sweeps=n_sweeps,
                )
            per_round = len(rows) // n_sweeps
            n_averages = max(_N_AVERAGES, self.fewest // n_sweeps)
            rounds = rng.permuted(np.tile(rows, (-(-n_averages // per_round), 1)), axis=1)
            groups = rounds[:, : per_round * n_sweeps].reshape(-1, n_sweeps)[:n_averages]
            parts.append(self.features[groups].mean(axis=1))
        return Examples(np.vstack(parts), np.repeat([True, False], len(parts[0])))


@dataclass(frozen=True, kw_only=True)
class Performance:
    """Means over the folds, on as many averages with a response as without.

    Attributes
    ----------
    n_independent : how many averages of the rarer class would share no sweep.
    p_value : the share of shuffles, counting the true labels as one, with an AUC as high.
    """

    classifier: str
    n_sweeps: int
    n_independent: int
    accuracy: float
    sensitivity: float
    specificity: float
    auc: float
    auc_sd: float
    n_features: float
    shuffled_accuracy: float | None = None
    shuffled_auc: float | None = None
    p_value: float | None = None


def cross_validate(
    pool: Pool, design: Design, progress: Callable[[int, int], None] | None = None
) -> tuple[list[Performance], list[str]]:
    """Each classifier at each number of sweeps, and warnings."""
    most = _most_sweeps(pool, design)
    sizes = [n for n in sorted(set(design.n_sweeps)) if n <= most]
    if not sizes:
        raise VepscopeError(
            "{present} sweeps with a response and {sum} without are too few, or too far apart in "
            "time, for {n_folds} folds that each hold both. Give more recordings, or lower "
            "--sweeps or --folds.",
            present=pool.present.sum(),
            sum=np.sum(~pool.present),
            n_folds=design.n_folds,
        )
    warnings: list[str] = []
    if max(design.n_sweeps) > most:
        warnings.append(
            Message(
                "There are too few sweeps for averages of more than {most}; those are left out.",
                most=most,
            )
        )
    steps, n_steps = itertools.count(1), len(sizes) * design.n_folds * (1 + design.n_shuffles)

    def step() -> None:
        if progress:
            progress(next(steps), n_steps)

    rows = []
    for n_sweeps in sizes:
        true, *shuffled = (
            _scores(pool, design, n_sweeps, run, step) for run in range(1 + design.n_shuffles)
        )
        for index, name in enumerate(design.classifiers):
            row = Performance(
                classifier=name,
                n_sweeps=n_sweeps,
                n_independent=pool.fewest // n_sweeps,
                auc_sd=float(true[:, index, _AUC].std(ddof=1)),
                **dict(zip(_MEASURES, true[:, index].mean(axis=0).tolist(), strict=True)),
            )
            if shuffled:
                chance = np.array(shuffled)[:, :, index].mean(axis=1)
                row = replace(
                    row,
                    shuffled_accuracy=float(chance[:, _ACCURACY].mean()),
                    shuffled_auc=float(chance[:, _AUC].mean()),
                    p_value=float((1 + np.sum(chance[:, _AUC] >= row.auc)) / (1 + len(chance))),
                )
            rows.append(row)
    return rows, warnings


def _most_sweeps(pool: Pool, design: Design) -> int:
    """A test needs one average of each class, and training needs a choice of them."""
    if pool.fewest < design.n_folds:
        return 0
    counts = []
    for train, test in pool.folds(design.n_folds):
        counts += [test.fewest, train.fewest // 2, MAX_SWEEPS if train.fewest >= 8 else 0]
        if design.genetic and train.fewest:
            fit, check = train.split(1 - _CHECK_SHARE, 1)
            counts += [fit.fewest // 2, check.fewest]
    return min(counts)


def _shuffled(pool: Pool, design: Design, rng: np.random.Generator) -> Pool:
    """Labels are shuffled within each fold, so that it keeps its count of each class."""
    labels = [rng.permutation(test.present) for _, test in pool.folds(design.n_folds)]
    return replace(pool, present=np.concatenate(labels))


def _scores(
    pool: Pool, design: Design, n_sweeps: int, run: int, step: Callable[[], None]
) -> Floats:
    """`_MEASURES` as (n_folds, n_classifiers, n_measures). Only run 0 has the true labels."""
    if run:
        pool = _shuffled(pool, design, np.random.default_rng((design.seed, run)))
    roc_auc = need("sklearn.metrics").roc_auc_score
    table = []
    for fold, (train_pool, test_pool) in enumerate(pool.folds(design.n_folds)):
        seed = (design.seed, run, n_sweeps, fold)
        rng = np.random.default_rng(seed)
        train, test = train_pool.averages(n_sweeps, rng), test_pool.averages(n_sweeps, rng)
        found = {}
        for family in dict.fromkeys(name.partition("-")[0] for name in design.classifiers):
            rng = np.random.default_rng((*seed, 1))  # The same, whichever others are run.
            chosen = np.ones(train.features.shape[1], bool)
            if design.genetic:
                fit, check = (
                    part.averages(n_sweeps, rng) for part in train_pool.split(1 - _CHECK_SHARE, 1)
                )
                chosen = select_features(family, fit, check, rng)
            scores = train_and_score(family, train.only(chosen), test.only(chosen).features, rng)
            for name in scores.keys() & set(design.classifiers):
                right = (scores[name] > 0) == test.present
                shares = right.mean(), right[test.present].mean(), right[~test.present].mean()
                found[name] = (*shares, roc_auc(test.present, scores[name]), chosen.sum())
        table.append([found[name] for name in design.classifiers])
        step()
    return np.array(table)
