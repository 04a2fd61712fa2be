"""Find and check the chapter's data."""

from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

from eegbook.core.cohort import Cohort, Entry, check_entries, locate, two_groups
from eegbook.core.errors import InputError, Problems
from eegbook.core.example import write_cohort
from eegbook.core.recording import read
from eegbook.entropy.layouts import read_cohort
from eegbook.entropy.settings import Settings
from eegbook.entropy.simulate import simulate_cohort


def load(settings: Settings) -> Cohort:
    """Return the cohort, patients first, or raise one error that lists every problem with it."""
    simulate = partial(simulate_cohort, settings.simulated_people, settings.duration_s, settings.seed)
    cohort = locate(settings.data, ["ds004504-excerpt", "ds004504"], read_cohort, simulate)
    problems = Problems()
    known = ["AD", "control"] if set(cohort.groups) == {"AD", "control", "FTD"} else []
    cohort = two_groups(cohort, settings.groups or known, 2, problems)
    check_entries(cohort, partial(_check, settings=settings), problems)
    problems += [
        f"Subject {subject} has {count} recordings. The tests assume one a person: list one in a manifest."
        for subject, count in Counter(entry.subject for entry in cohort).items()
        if count > 1
    ]
    problems.raise_any()
    return cohort


def _check(entry: Entry, settings: Settings) -> None:
    recording = read(entry, settings.channels, settings.duration_s)
    if recording.sfreq <= 60:
        raise InputError(f"at {recording.sfreq:g} Hz it cannot hold the beta band, which reaches 30 Hz.")
    second = int(recording.sfreq)
    still = (
        np.ptp(
            recording.data[:, : int(settings.duration_s) * second].reshape(len(settings.channels), -1, second),
            -1,
        )
        == 0
    )
    if still.any():
        channel, when = np.argwhere(still)[0]
        raise InputError(
            f"channel {settings.channels[channel]} is flat at {recording.start_s + when:g} s. Move start_s."
        )


def write_example(folder: Path) -> None:
    """Write six people a group as EDF files."""
    write_cohort(simulate_cohort(6, 70, seed=0), folder, start_s=5)
