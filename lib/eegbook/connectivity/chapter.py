"""Find and check the chapter's data."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import mne
import numpy as np

from eegbook.connectivity import cleaning, layouts
from eegbook.connectivity.settings import Settings
from eegbook.connectivity.simulate import simulate_cohort
from eegbook.connectivity.spectra import BANDS, bandwidth, segment_length
from eegbook.connectivity.study import Layout, Study
from eegbook.core import channels, formats
from eegbook.core.cohort import Cohort, Entry, check_entries, locate
from eegbook.core.datasets import registry
from eegbook.core.errors import InputError, Problems, suggest
from eegbook.core.events import TRIGGER
from eegbook.core.example import write_cohort
from eegbook.core.recording import open_entry, read, scalp


def load(settings: Settings) -> Study:
    """Return the study, or raise one error that lists every problem with it."""
    if settings.data == "eeglab-tutorial":
        raise InputError(
            "eeglab-tutorial is one recording, so it has no sessions to compare. Once fetched, it shows the cleaning "
            "beside auditory-erps: leave `data` at `auto`."
        )
    simulate = partial(simulate_cohort, settings.simulated_people, settings.seed)
    cohort, problems = locate(settings.data, [layouts.ERPS], layouts.read_cohort, simulate), Problems()
    cohort, sessions = _paired(cohort, settings.sessions, problems)
    made = cohort[0].file is None  # simulated or from one file, so all alike
    cohort, names = _nodes(cohort, settings, cohort[:1] if made else cohort)
    limits, kinds, spare = [np.inf], set(), []

    def check(entry: Entry) -> None:
        recording = read(entry, names)
        stated = 48 if cohort.name == layouts.ERPS else settings.lowpass_hz or recording.lowpass
        limit = min(recording.sfreq / 2, stated, bandwidth(np.nan_to_num(recording.data), recording.sfreq))
        if beyond := [band for band in settings.bands or ["delta"] if BANDS[band][1] > limit]:
            cause = "Nyquist frequency" if BANDS[beyond[0]][1] > recording.sfreq / 2 else "low-pass"
            raise InputError(f"the band {beyond[0]!r} reaches above its {cause}; it holds up to {limit:g} Hz.")
        limits.append(limit)
        kinds.add(average := cleaning.is_average(recording))
        starts, length = np.zeros(0), recording.data.shape[-1]
        if not average:
            starts, length = cleaning.epoch_starts(entry, recording, settings)
        segment_length(length, settings.segments)
        spare.append(max(len(starts) - settings.epochs, 0))

    check_entries(replace(cohort, entries=cohort[:2]) if made else cohort, check, problems)
    if len(kinds) > 1:
        problems.append(f"{cohort.name} mixes continuous recordings with averages ({cleaning.AVERAGE_S} s or less).")
    with problems.collect():
        places = _places(names, settings.montage)
    problems.raise_any()
    bands = [str(band) for band in settings.bands] or [band for band in BANDS if BANDS[band][1] <= min(limits)]
    notes = {
        f"The data hold nothing above {min(limits):g} Hz (Nyquist frequency or low-pass), so these bands are left "
        f"out: {', '.join(b for b in BANDS if b not in bands)}.": not settings.bands and len(bands) < len(BANDS),
        "The recordings are ready averages, and are not filtered or cleaned here.": True in kinds,
        f"Only the first {settings.epochs} epochs of each recording count; one has {max(spare)} more.": any(spare),
    }
    cohort = cohort.noting_if(notes)
    return Study(**vars(cohort), sessions=sessions, layout=Layout(names, places, bands), continuous=False in kinds)


def _paired(cohort: Cohort, chosen: list[str], problems: Problems) -> tuple[Cohort, list[str]]:
    found = list(dict.fromkeys(entry.session for entry in cohort))
    if unknown := [name for name in chosen if name not in found]:
        raise InputError(f"{cohort.name} has no session {unknown[0]!r}. {suggest(unknown[0], found)}")
    if not chosen and len(found) != 2:
        raise InputError(
            f"{cohort.name} has {len(found)} session{'s' * (len(found) > 1)} ({', '.join(found)}), and a "
            "comparison needs "
            "two. Name them in the manifest's `session` column, and choose with -p sessions '[before, after]'."
        )
    sessions = chosen or sorted(found, key=lambda name: not re.match("pre|before|base", name.lower()))
    if others := [name for name in found if name not in sessions]:
        cohort = cohort.noting(f"Sessions left out: {', '.join(others)}.")
    held = Counter((entry.subject, entry.session) for entry in cohort)
    problems += [
        f"Subject {subject} has {held[subject, session] or 'no'} recordings of session {session!r}, and needs one."
        for subject in cohort.subjects
        for session in sessions
        if held[subject, session] != 1
    ]
    if len(cohort.groups) > 1:
        problems += [f"{entry.label} has no group." for entry in cohort if not entry.group]
    order = {subject: i for i, subject in enumerate(cohort.subjects)}
    entries = [replace(e, group=e.group or "everyone") for e in cohort if e.session in sessions]
    cohort = replace(cohort, entries=sorted(entries, key=lambda e: (order[e.subject], sessions.index(e.session))))
    problems += [f"Group {group!r} has one person; a test needs two." for group, n in cohort.sizes.items() if n < 2]
    return cohort.noting(f"Changes run from {sessions[0]} to {sessions[1]}."), sessions


def _nodes(cohort: Cohort, settings: Settings, sample: Sequence[Entry]) -> tuple[Cohort, list[str]]:
    """Choose the channels, and give files of epochs a reader that averages them."""
    known = set(_montage(settings.montage).ch_names)
    labels, averaged = {}, {}
    for entry in sample:
        with suppress(InputError):  # the check of each recording reports these
            try:
                labels[entry] = open_entry(entry).ch_names
            except formats.EpochsError:
                assert entry.file is not None
                averaged[entry] = replace(entry, reader=partial(formats.open_average, *formats.parts(entry.file)))
                labels[entry] = open_entry(averaged[entry]).ch_names
    usable = {e: [n for n in found if n in known] if settings.montage else scalp(found) for e, found in labels.items()}
    montages = Counter(map(frozenset, usable.values()))
    usual = montages.most_common(1)[0][0] if montages else None
    names = settings.channels or next((found for found in usable.values() if set(found) == usual), [])
    if labels and len(names) < 3:
        raise InputError(
            f"A graph needs three channels with a position; found {', '.join(next(iter(labels.values()))[:25])}. "
            "Set `montage` for other electrode names, or name an array's channels in the manifest's `channels`."
        )
    if cohort.kind == "paper":
        odd = {e.subject for e, found in usable.items() if not set(channels.normalise(names)) <= set(found)}
        cohort = cohort.without(lambda entry: entry.subject in odd, "recorded with another montage")
    every = {name for found in labels.values() for name in channels.normalise(found) if not TRIGGER.fullmatch(name)}
    if not settings.channels and (unused := sorted(every - set(channels.normalise(names)))):
        cohort = cohort.noting(
            f"Channels left out, having no scalp position or not being in all files: {', '.join(unused)}."
        )
    return replace(cohort, entries=[averaged.get(entry, entry) for entry in cohort]), names


def _montage(name: str) -> mne.channels.DigMontage:
    if not name:
        return channels.montage()
    if name in mne.channels.get_builtin_montages():
        return mne.channels.make_standard_montage(name)
    try:
        return mne.channels.read_custom_montage(Path(name).expanduser(), verbose="error")
    except (OSError, ValueError, RuntimeError) as error:
        hint = suggest(name, mne.channels.get_builtin_montages())
        raise InputError(f"`montage` is no montage of MNE's and no readable file ({error}). {hint}") from error


def _places(names: list[str], name: str) -> np.ndarray:
    montage, standard = _montage(name), names if name else channels.normalise(names)
    if unknown := [name for name in standard if name not in montage.ch_names]:
        raise InputError(f"Channel {', '.join(unknown)} has no position. Leave it out of `channels`, or set `montage`.")
    info = mne.create_info(standard, 1, "eeg").set_montage(montage, verbose="error")
    return np.array([channel["loc"][:3] for channel in info["chs"]])


def demonstration(study: Study, settings: Settings) -> tuple[Cohort, Layout]:
    """Return one continuous recording to clean in the open: the study's, else EEGLAB's, else a simulated one."""
    if study.continuous:
        return Cohort(study.name, study.kind, study[:1]), study.layout
    if (tutorial := registry()["eeglab-tutorial"]).present:
        one = Cohort(tutorial.name, "open", [Entry("tutorial", file=tutorial.folder / "eeglab_data.set")])
    else:
        one = Cohort("simulated", "simulated", simulate_cohort(2, settings.seed)[:1])
    names = scalp(open_entry(one[0]).ch_names)
    return one, Layout(names, _places(names, ""))


def write_example(folder: Path) -> None:
    """Write five people in each of two groups, with two sessions each, as EDF files with annotations."""
    write_cohort(simulate_cohort(5, seed=0, groups=("ADT", "Control")), folder)
