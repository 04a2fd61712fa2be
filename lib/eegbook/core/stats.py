"""Scores and intervals that several chapters report."""

from collections.abc import Callable

import numpy as np
from scipy import stats


def auc(scores: np.ndarray, positive: np.ndarray) -> np.ndarray:
    """Return the chance that a positive case scores above a negative one, ties counting half.

    Parameters
    ----------
    scores : ndarray, shape (cases, ...)
    positive : ndarray of bool, shape (cases,)

    Examples
    --------
    >>> float(auc(np.array([3, 1, 2, 0]), np.array([True, True, False, False])))
    0.75
    """
    n = positive.sum()
    return (stats.rankdata(scores, axis=0)[positive].sum(axis=0) - n * (n + 1) / 2) / (n * (~positive).sum())


def bootstrap(
    statistic: Callable[[np.ndarray], float | np.ndarray], strata: np.ndarray, seed: int, draws: int = 2000
) -> np.ndarray:
    """Return a 95% percentile interval, shape (2, ...), from redrawing people within each stratum.

    Parameters
    ----------
    statistic : callable
        Maps an array of people's indices to a number or an array.
    strata : ndarray, shape (people,)
        Position i of each draw comes from person i's own stratum, so labels keep their places.
    """
    rng = np.random.default_rng(seed)
    picks = np.empty((draws, len(strata)), dtype=int)
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        picks[:, members] = rng.choice(members, (draws, len(members)))
    return np.percentile([statistic(pick) for pick in picks], [2.5, 97.5], axis=0)


def auc_interval(scores: np.ndarray, positive: np.ndarray, seed: int) -> dict[str, float]:
    """Return the AUC of one score a person, with its bootstrap interval, as ``auc``, ``low`` and ``high``."""
    low, high = bootstrap(lambda pick: auc(scores[pick], positive), positive, seed, draws=1000)
    return {"auc": float(auc(scores, positive)), "low": float(low), "high": float(high)}


def mean_interval(values: np.ndarray, seed: int) -> dict[str, float]:
    """Return the mean of one value a person, with its bootstrap interval, as ``mean``, ``low`` and ``high``."""
    picks = np.random.default_rng(seed).integers(0, len(values), (2000, len(values)))
    low, high = np.percentile(values[picks].mean(axis=1), [2.5, 97.5]) if len(values) > 1 else (np.nan, np.nan)
    return {"mean": float(values.mean()), "low": float(low), "high": float(high)}
