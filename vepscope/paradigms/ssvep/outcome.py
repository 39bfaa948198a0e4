"""The tally of SSVEP decisions, in numbers and in words. Field names are the keys of the JSON."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from vepscope.language import tr, translate
from vepscope.paradigms.ssvep.classifier import Classifier
from vepscope.paradigms.ssvep.trials import Decision

# Each selection is charged its window and this, the time to move the eyes.
GAZE_SHIFT_S = 0.5


@dataclass(frozen=True, kw_only=True)
class SsvepOutcome:
    """
    Attributes
    ----------
    n_trials : the cued windows. Those that could not be used are among them, and count as wrong.
    n_correct : trials whose best score was the cued target's, as in a forced choice.
    n_named, n_named_correct : trials with evidence enough to name a target, and those rightly so.
    n_rest, n_rest_named : usable windows of rest, and those in which a target was falsely named.
    confusion : a row per cued target, and a column per named one, with "no target" last.
    """

    method: str
    window_s: float
    channels: tuple[str, ...]
    targets: tuple[str, ...]
    rates_hz: tuple[float, ...]
    threshold: float
    newest: Decision | None
    n_trials: int
    n_correct: int
    n_unusable: int
    n_named: int
    n_named_correct: int
    n_rest: int
    n_rest_named: int
    accuracy: float | None
    bits_per_min: float | None
    confusion: tuple[tuple[int, ...], ...]

    def describe(self) -> list[str]:
        targets = ", ".join(
            f"{translate(name)} ({rate_hz:.2f} Hz)"
            for name, rate_hz in zip(self.targets, self.rates_hz, strict=True)
        )
        heading = tr(
            "SSVEP by {method}, windows of {seconds:g} s, on {channels}",
            method=self.method,
            seconds=self.window_s,
            channels=", ".join(self.channels),
        )
        return [heading, tr("Targets: {targets}", targets=targets), *self.describe_tally()]

    def describe_tally(self) -> list[str]:
        if self.accuracy is None:
            return [tr("No trial yet")]
        lines = [
            tr(
                "Best score on the cued target in {right} of {trials} trials ({share:.0%}; chance "
                "{chance:.0%}), {bits:.1f} bits/min",
                right=self.n_correct,
                trials=self.n_trials,
                share=self.accuracy,
                chance=1 / len(self.targets),
                bits=self.bits_per_min,
            ),
            tr(
                "Named rightly: {right}. Named wrongly: {wrong}. No target: {none}.",
                right=self.n_named_correct,
                wrong=self.n_named - self.n_named_correct,
                none=self.n_trials - self.n_named - self.n_unusable,
            ),
        ]
        if self.n_unusable:
            lines.append(tr("Unusable, and counted as wrong: {count}", count=self.n_unusable))
        if self.n_rest:
            lines.append(
                tr(
                    "At rest, a target was named in {named} of {rests} windows",
                    named=self.n_rest_named,
                    rests=self.n_rest,
                )
            )
        return lines


def tally(
    decisions: Sequence[Decision],
    classifier: Classifier,
    rates_hz: Mapping[str, float],
    channels: Sequence[str],
) -> SsvepOutcome:
    trials = [each for each in decisions if each.cued is not None]
    rests = [each for each in decisions if each.cued is None and each.best is not None]
    n_correct = sum(each.best == each.cued for each in trials)
    accuracy = n_correct / len(trials) if trials else None
    pairs = Counter((each.cued, each.named) for each in trials if each.best is not None)
    window_s = classifier.window_s
    return SsvepOutcome(
        method=classifier.method,
        window_s=window_s,
        channels=tuple(channels),
        targets=tuple(rates_hz),
        rates_hz=tuple(map(float, rates_hz.values())),
        threshold=classifier.threshold,
        newest=decisions[-1] if decisions else None,
        n_trials=len(trials),
        n_correct=n_correct,
        n_unusable=len(trials) - pairs.total(),
        n_named=sum(each.named is not None for each in trials),
        n_named_correct=sum(each.named == each.cued for each in trials),
        n_rest=len(rests),
        n_rest_named=sum(each.named is not None for each in rests),
        accuracy=accuracy,
        bits_per_min=None if accuracy is None else bits_per_min(accuracy, len(rates_hz), window_s),
        confusion=tuple(tuple(pairs[cue, name] for name in (*rates_hz, None)) for cue in rates_hz),
    )


def bits_per_min(accuracy: float, n_targets: int, window_s: float) -> float:
    """Wolpaw's information transfer rate. The formula rises again below chance; this stays at 0."""
    if accuracy <= 1 / n_targets:
        return 0.0
    bits = math.log2(n_targets) + accuracy * math.log2(accuracy)
    if accuracy < 1:
        bits += (1 - accuracy) * math.log2((1 - accuracy) / (n_targets - 1))
    return bits * 60 / (window_s + GAZE_SHIFT_S)
