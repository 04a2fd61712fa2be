"""The referee's questions: a better model, leaks, shuffled labels, confounds, and what the networks look at."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from eegbook.core.cache import Arrays
from eegbook.core.cohort import Entry
from eegbook.core.networks import repeatable, restore, unpack
from eegbook.core.parallel import cached_map
from eegbook.core.recording import zero_phase
from eegbook.epilepsy import experiments, scores, training
from eegbook.epilepsy.experiments import Outcome
from eegbook.epilepsy.models import SFREQ
from eegbook.epilepsy.settings import Settings
from eegbook.epilepsy.simulate import clinic_eeg
from eegbook.epilepsy.splits import make_folds, shuffle_labels
from eegbook.epilepsy.windows import BAND_HZ, Study, Windows, cut, preprocess, recycle

CONDITIONS = ["as recorded", "discharges only", "footprint only", "neither"]


def _models(study: Study, settings: Settings) -> Sequence[str]:
    networks = study.kind != "simulated" if settings.controls is None else settings.controls
    return experiments.MAIN if networks else ["bandpower"]


def improve(windows: Windows, study: Study, settings: Settings) -> Outcome:
    """Train on more windows a person, with augmentation, and add the covariance model."""
    folds = make_folds(windows.table[windows.table.window < settings.more_windows], study.folds, settings.seed)
    models = [*_models(study, settings), "covariance"]
    return experiments.run(windows, folds, settings, "More windows", models, augment=True)


def chosen(outcome: Outcome) -> tuple[pd.DataFrame, list[str]]:
    """Return the predictions with one more model, each fold's best by its training people, and who that was."""
    best = [max(reversed(found), key=lambda model: float(found[model]["merit"])) for found in outcome.fitted]
    rows = outcome.predictions
    picked = rows[rows.model == np.array(best)[rows.fold - 1]]
    return pd.concat([rows, picked.assign(model="chosen in each fold")]), best


def leak(windows: Windows, better: Outcome, settings: Settings) -> pd.DataFrame:
    """Return AUCs over windows when people are held out, and when windows are, in one split."""
    table = windows.table[windows.table.window < settings.more_windows]
    if table.subject.is_unique:
        return pd.DataFrame()
    folds = make_folds(table, 1, settings.seed, by_window=True)
    leaky = experiments.run(windows, folds, settings, "Split by window", list(better.fitted[0]), augment=True)
    return scores.side_by_side({"people": better.windows, "windows": leaky.windows}, "held out", settings.seed)


def shuffled(windows: Windows, study: Study, main: Outcome, settings: Settings) -> pd.DataFrame:
    """Return AUCs with the true diagnoses, and after training and testing on shuffled ones."""
    rows = windows.table[windows.table.window < settings.windows]
    folds = make_folds(shuffle_labels(rows, settings.seed), len(main.folds), settings.seed)
    null = experiments.run(windows, folds, settings, "Shuffled labels", _models(study, settings))
    both = {"true": scores.by_person(main.predictions), "shuffled": scores.by_person(null.predictions)}
    return scores.side_by_side(both, "labels", settings.seed)


def confounds(study: Study) -> pd.DataFrame:
    """Return how many people get the right label from one fact, by the commoner label among those who share it."""
    facts = pd.DataFrame(
        {
            "subject": e.subject,
            "label": label,
            "nothing": "",
            "sex": e.sex,
            "session": e.session,
            "age": e.age,
            **{f"{k} ": v for k, v in e.extra},
        }
        for e, label in zip(study, study.labels, strict=True)
    )
    people, rows = scores.labelled(facts).drop_duplicates("subject"), []
    for fact in people.columns[2:] if len(people) else []:
        numbers = pd.to_numeric(people[fact], errors="coerce")
        if numbers.nunique() > 5:
            people[fact] = np.sign(numbers - numbers.median()).replace(0, 1)
        if people[fact].nunique() > len(people) / 2:  # nearly everyone has their own value, which would label them all
            rows.append([fact.strip(), people[fact].nunique(), len(people), np.nan, np.nan])
        elif fact == "nothing" or people[fact].nunique() > 1:
            peers = people.groupby(fact, dropna=False).label
            lead = 2 * peers.transform("sum") - peers.transform("size")  # patients minus controls
            sign = 2 * people.label - 1
            right = [np.sum(np.sign(votes * sign) + 1) / 2 for votes in (lead, lead - sign)]  # ties count half
            right[1] = right[1] if fact != "nothing" else np.nan  # without me, my own class is always the rarer
            rows.append([fact.strip(), people[fact].nunique(), len(people), *right])
    return pd.DataFrame(rows, columns=["fact", "values", "people", "right", "right, from the others only"])


def _versions(entry: Entry) -> list[np.ndarray]:
    """Return a simulated patient's first window under each of `CONDITIONS`."""
    assert isinstance(entry.reader, partial)
    both = [cut(clinic_eeg(discharges, entry.reader.args[1]))[0] for discharges in (True, False)]
    shrink = np.divide(*(zero_phase(x, SFREQ, 2, *BAND_HZ).std(axis=1) for x in both))
    present, absent = (preprocess(x, SFREQ) for x in both)
    return [present, present * shrink, absent / shrink, absent]


def _probe(item: tuple[str, list[np.ndarray]], patients: list[Entry], seed: int) -> Arrays:
    repeatable(seed)
    model = restore(training.build(item[0]), item[1])
    return {"p": np.array([model.predict_on_batch(recycle(np.array(_versions(e))))[:, 0] for e in patients])}


def attention(study: Study, outcome: Outcome, seed: int) -> dict[str, np.ndarray]:
    """Return each network's probabilities (patients, conditions) for the first fold's simulated test patients."""
    patients = [study[i] for i in outcome.folds[0].test.query("label == 1").recording.unique()]
    items = [(name, unpack(outcome.fitted[0][name])) for name in training.NETWORKS]
    found = cached_map(_probe, items, patients, seed, label="Discharges")
    return {name: arrays["p"] for name, arrays in zip(training.NETWORKS, found, strict=True)}
