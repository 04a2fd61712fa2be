"""Sets that are preprocessed already: the DTU excerpt, and SparrKULee's two layouts."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from eegbook.core import arrays, manifest
from eegbook.core.cohort import Cohort, Entry
from eegbook.core.errors import InputError, Problems
from eegbook.core.recording import Recording
from eegbook.speech.network import SFREQ

DTU = "dtu-speech"
BIOSEMI = mne.channels.make_standard_montage("biosemi64").ch_names
_PARTS = ("train", "val", "test")


@dataclass(frozen=True)
class Listening(Entry):
    """An entry whose envelope comes from `sound`. If `ready`, its EEG is preprocessed; `cuts` is a given split."""

    sound: Callable[[], np.ndarray] | None = None
    ready: bool = False
    cuts: tuple[int, ...] = ()

    def cache_key(self) -> list[Any]:
        """Add the sound."""
        return [*super().cache_key(), self.sound, self.ready, self.cuts]


def read_cohort(path: Path) -> Cohort:
    """Read a manifest, or recognise a known set by its file names."""
    if not manifest.find_manifest(path):
        if any(path.glob("DTU_S*_*.npz")):
            return _dtu(path)
        for folder in (path / "derivatives", path):
            if (folder / "preprocessed_eeg").is_dir():
                return _derivatives(path.name, folder)
        for folder in (path / "derivatives" / "split_data", path / "split_data", path):
            if any(folder.glob("train_-_*_-_eeg.npy")):
                return _split_data(path.name, folder)
    return manifest.read_cohort(path, required=("stimulus",))


def _array(file: Path, name: str, columns: int) -> np.ndarray:
    """Return (columns, time), whichever way round it is stored."""
    try:
        x = np.atleast_2d(arrays.variables(file)[name])
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{file.name} cannot be read; it may be truncated or damaged ({error!r}).") from error
    if x.ndim != 2 or columns not in x.shape:
        raise InputError(f"{file.name} has the shape {x.shape}, and should have {columns} by time.")
    return x if x.shape[0] == columns else x.T


def _eeg(files: list[Path], name: str = "data") -> Recording:
    return Recording(np.hstack([_array(file, name, 64) for file in files]), SFREQ, BIOSEMI)


def _sound(files: list[Path], name: str = "data") -> np.ndarray:
    return np.hstack([_array(file, name, 1)[0] for file in files])


def _dtu(path: Path) -> Cohort:
    found = sorted(
        (int(m[1]), file) for file in path.iterdir() if (m := re.fullmatch(r"DTU_S(\d+)_\d+\.npz", file.name))
    )
    entries = [
        Listening(
            f"S{n}",
            file=file,
            reader=partial(_eeg, [file], "eeg"),
            sound=partial(_sound, [file], "envelope"),
            ready=True,
        )
        for n, file in found
    ]
    note = (
        "Every file holds the same 50 s of speech. S11 has a broken T8, and is kept. The reference and the blink "
        "filter used all 64 channels, which flatters the small sets."
    )
    return Cohort(DTU, "open", entries, [note])


def _corpus(name: str, entries: list[Listening], problems: Problems) -> Cohort:
    problems.raise_any()
    silent = [entry for entry in entries if "artefact" in entry.session]  # the earphones were out
    if len(silent) == len(entries):
        raise InputError(f"{name} holds no EEG of anyone listening.")
    notes = (
        [f"Left out, as controls in which nothing was heard: {', '.join(e.label for e in silent)}."] if silent else []
    )
    return Cohort(name, "paper", [entry for entry in entries if entry not in silent], notes)


def _derivatives(name: str, folder: Path) -> Cohort:
    entries, problems = [], Problems()
    for file in sorted(folder.glob("preprocessed_eeg/sub-*/**/*-audio-*_eeg.npy")):
        story = file.name.split("-audio-")[1].removesuffix("_eeg.npy")
        options = [folder / "preprocessed_stimuli" / f"{story}{joint}envelope.npy" for joint in ("_", "_-_")]
        if sounds := [option for option in options if option.is_file()][:1]:
            readers = {"reader": partial(_eeg, [file]), "sound": partial(_sound, sounds)}
            entries.append(Listening(file.name.split("_")[0], "", story, file, ready=True, **readers))  # type: ignore[arg-type]
        else:
            problems.append(f"{file.name}: its stimulus {options[0]} is missing.")
    return _corpus(name, entries, problems)


def _split_data(name: str, folder: Path) -> Cohort:
    entries, problems = [], Problems()
    for stem in sorted({tuple(file.name.split("_-_")[1:3]) for file in folder.glob("*_-_*_-_*_-_eeg.npy")}):
        eeg, sounds = (
            [folder / "_-_".join([part, *stem, kind]) for part in _PARTS] for kind in ("eeg.npy", "envelope.npy")
        )
        if missing := [file.name for file in eeg + sounds if not file.is_file()]:
            problems.append(f"{folder.name} lacks {', '.join(missing)}.")
            continue
        with problems.collect():
            cuts = tuple(np.cumsum([len(_sound([file])) for file in sounds[:2]]).tolist())
            readers = {"reader": partial(_eeg, eeg), "sound": partial(_sound, sounds)}
            entries.append(Listening(stem[0], "", stem[1], eeg[0], ready=True, cuts=cuts, **readers))  # type: ignore[arg-type]
    return _corpus(name, entries, problems)
