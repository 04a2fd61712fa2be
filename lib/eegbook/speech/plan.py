"""Which models the chapter trains, and how they are saved and brought back."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from eegbook.core.channels import find
from eegbook.core.cohort import Cohort
from eegbook.core.errors import InputError
from eegbook.core.networks import Saved, pack, unpack
from eegbook.core.page import describe
from eegbook.speech.experiments import Job, Result
from eegbook.speech.settings import Settings
from eegbook.speech.splits import Split, make_split
from eegbook.speech.trials import Trial


@dataclass(frozen=True, repr=False)
class Study(Cohort):
    """A checked cohort, with its electrodes, the way to split it, and any saved models to apply."""

    channels: list[str] = field(default_factory=list)
    sets: list[list[int]] = field(default_factory=list)  # rows of `channels`, the largest set first
    split: str = "time"
    saved: list[Saved] = field(default_factory=list)


def main_jobs(study: Study, split: Split, settings: Settings) -> list[Job]:
    """Return the paper's models and the linear baselines, or the saved models."""
    if study.saved:
        return [
            Job(m.about["model"], find(study.channels, m.about["channels"]), split, settings.imposter, m.weights)
            for m in study.saved
        ]
    models = [("wider", few(study)), ("dilated", study.sets), ("deeper", few(study)), ("linear", study.sets)]
    return [Job(model, picks, split, settings.imposter) for model, sets in models for picks in sets]


def few(study: Study) -> list[list[int]]:
    """Return the largest and the smallest of the reduced sets: the paper's six and two."""
    reduced = [] if study.saved else study.sets[1:] or study.sets
    return reduced if len(reduced) < 3 else [reduced[0], reduced[-1]]


def control_jobs(study: Study, trials: Sequence[Trial], split: Split, settings: Settings) -> dict[str, list[Job]]:
    """Return the jobs of the trap, of new speech and of new listeners, as far as the data allow them."""
    jobs: dict[str, list[Job]] = {"trap": [], "new speech": [], "new listeners": []}
    if study.saved or not settings.controls:
        return jobs
    jobs["trap"] = [Job("dilated", few(study)[0], split, "later" if settings.imposter == "both" else "both")]
    if study.split == "trial":
        with suppress(InputError):  # too short: the page then says that this check is missing
            by_time = make_split(trials, "time")
            sets = [study.sets[0], *(picks for picks in few(study) if picks != study.sets[0])]
            jobs["new speech"] = [
                Job(model, picks, by_time, settings.imposter) for model in ("dilated", "linear") for picks in sets
            ]
    people = study.subjects
    for fold in range(min(3, len(people)) if len(people) > 1 else 0):
        held = split.only(set(people) - set(people[fold::3]), set(people[fold::3]))
        jobs["new listeners"] += [Job(model, study.sets[0], held, settings.imposter) for model in ("dilated", "linear")]
    return jobs


def save(results: Sequence[Result], study: Study, settings: Settings, path: Callable[[str], Path]) -> None:
    """Write each model to ``path("models/<model>-<channels>.npz")``, with what it expects of its input."""
    for i, result in enumerate(results):
        job = result.job
        about = {
            "chapter": "speech",
            "model": job.model,
            "channels": [study.channels[row] for row in job.picks],
            "montage": study.channels,
            "reference": settings.reference,
            "data": describe(study),
            "trained_on": sorted({stretch.trial.key for stretch in job.split.train}),
        }
        model = study.saved[i] if study.saved else Saved(about, pack(unpack(result.arrays)))
        model.write(path(f"models/{job.model}-{len(job.picks)}.npz"))


def seen_before(study: Study, trials: Sequence[Trial]) -> int:
    """Return how many of the trials a saved model was trained on."""
    return len({trial.key for trial in trials} & {key for model in study.saved for key in model.about["trained_on"]})
