"""Training, validation and test stretches that share no sample, each scaled by training data alone."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from eegbook.core.errors import InputError
from eegbook.speech.network import SFREQ
from eegbook.speech.settings import TRAIN_S
from eegbook.speech.trials import Trial

PAIR_S = 2 * TRAIN_S + 1


@dataclass(frozen=True)
class Stretch:
    """Whole seconds of one trial, with the mean and spread (2, channels + 1) that standardise them."""

    trial: Trial
    start: int
    seconds: int
    scaling: np.ndarray


@dataclass(frozen=True)
class Split:
    """Three lists of stretches. No window reaches outside its stretch."""

    train: list[Stretch]
    validation: list[Stretch]
    test: list[Stretch]

    def only(self, learners: set[str], tested: set[str]) -> "Split":
        """Return the split with training and validation from some listeners, and the test from others."""
        people = (learners, learners, tested)
        return Split(
            *(
                [s for s in part if s.trial.subject in who]
                for part, who in zip(vars(self).values(), people, strict=True)
            )
        )

    def summary(self) -> pd.DataFrame:
        """Return the size of each part."""
        return pd.DataFrame(
            {
                "part": name,
                "stretches": len(part),
                "minutes": sum(s.seconds for s in part) / 60,
                "longest (s)": max(s.seconds for s in part),
            }
            for name, part in vars(self).items()
            if part
        )


def stream(stretches: Sequence[Stretch], picks: Sequence[int]) -> Iterator[tuple[Stretch, np.ndarray]]:
    """Yield each stretch with its standardised samples: the channels `picks`, and the envelope last."""
    columns = [*picks, -1]
    for _, group in groupby(stretches, lambda stretch: id(stretch.trial)):
        members = list(group)
        x = members[0].trial.load()[:, columns]
        for stretch in members:
            mean, spread = stretch.scaling[:, columns]
            yield stretch, (x[stretch.start : stretch.start + stretch.seconds * SFREQ] - mean) / spread


def by_time(samples: int) -> tuple[int, int]:
    """Return where validation and test begin: at 80% and 90%, or earlier so that each holds one 5 s pair."""
    tenth = max(samples // 10, PAIR_S * SFREQ)
    if samples < 3 * tenth:
        raise InputError(
            f"too short to split by time: {samples / SFREQ:.0f} s, and a pair of {TRAIN_S} s windows in each part "
            "needs "
            f"{3 * PAIR_S} s. With three or more recordings a listener, set `split` to trial."
        )
    return samples - 2 * tenth, samples - tenth


def choose(split: str, lengths: Sequence[tuple[str, float]], windows_s: Sequence[int]) -> str:
    """Resolve ``auto`` from each recording's listener and seconds: by trial if a tenth holds no longest pair."""
    short = np.median([seconds for _, seconds in lengths]) / 10 < 2 * max(windows_s) + 1
    several = pd.Series([subject for subject, _ in lengths]).value_counts().min() >= 3
    return split if split != "auto" else "trial" if short and several else "time"


def _parts(trials: Sequence[Trial], how: str) -> list[tuple[int, int]]:
    """Return where each trial's validation and test begin."""
    if how == "apply":
        return [(0, 0)] * len(trials)
    if how == "time":
        return [(t.cuts[0], t.cuts[1]) if t.cuts else by_time(t.samples) for t in trials]
    subjects, found = [trial.subject for trial in trials], []
    for i, trial in enumerate(trials):
        tenth, after = max(round(subjects.count(trial.subject) / 10), 1), subjects[i + 1 :].count(trial.subject)
        found.append((trial.samples * (after >= 2 * tenth), trial.samples * (after >= tenth)))
    return found


def make_split(trials: Sequence[Trial], how: str) -> Split:
    """Split by ``time`` or by ``trial``, or put everything in the test to ``apply`` a saved model.

    A recording is standardised by its own training part, or else by those of its listener. When nothing is
    trained, it is standardised by itself, which uses no labels.
    """
    bounds, moments, pooled = _parts(trials, how), {}, defaultdict(list)
    for i, (trial, (validation, _)) in enumerate(zip(trials, bounds, strict=True)):
        if end := trial.samples if how == "apply" else validation:
            whole = trial.load()
            if len(x := np.vstack([whole[start : min(stop, end)] for start, stop in trial.good]).astype(float)):
                moments[i] = np.array([x.mean(axis=0), x.var(axis=0)])
                pooled[trial.subject].append(moments[i])
    split = Split([], [], [])
    for i, (trial, cuts) in enumerate(zip(trials, bounds, strict=True)):
        if not pooled[trial.subject]:
            raise InputError(f"Subject {trial.subject} has no clean EEG in the training part.")
        mean, variance = moments[i] if i in moments else np.mean(pooled[trial.subject], axis=0)
        scaling = np.array([mean, np.sqrt(np.maximum(variance, 1e-30))], np.float32)
        for part, (low, high) in zip(vars(split).values(), pairwise([0, *cuts, trial.samples]), strict=True):
            spans = [(max(start, low), min(stop, high)) for start, stop in trial.good]
            part += [Stretch(trial, a, (b - a) // SFREQ, scaling) for a, b in spans if b - a >= 3 * SFREQ]
    for name, part in vars(split).items():
        if (how != "apply" or name == "test") and not any(stretch.seconds >= PAIR_S for stretch in part):
            raise InputError(
                f"Bad segments leave no {PAIR_S} unbroken seconds in the {name} part, which one pair needs."
            )
    return split
