"""Open a recording of any supported format as an MNE ``Raw``, in volts, without loading it."""

import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from eegbook.core.errors import InputError, suggest

SIMULATED = "eegbook-simulation"
VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "nv": 1e-9}
_EDF_FAMILY = (".edf", ".bdf", ".gdf")
_SUFFIXES = (*_EDF_FAMILY, ".set", ".vhdr", ".fif", ".fif.gz")


def parts(path: Path) -> list[Path]:
    """Return every file of a recording; the last holds the samples."""
    if not os.path.isfile(path):  # noqa: PTH113 (never raises)
        raise InputError(f"there is no file {path}. Paths count from the manifest's folder.")
    if path.suffix.lower() == ".vhdr":
        named = dict(re.findall(r"(?m)^(MarkerFile|DataFile)=(.+?)\s*$", path.read_text("utf-8", "replace")))
        others = [path.with_name(named[key]) for key in ("MarkerFile", "DataFile") if key in named]
    elif path.suffix.lower() == ".set":
        others = [path.with_suffix(".fdt")]
    else:
        others = []
    return [path, *(other for other in others if other.is_file())]


def is_simulated(path: Path) -> bool:
    """Whether ``eegbook example`` wrote this file, going by the recording field of its EDF header."""
    try:
        with path.open("rb") as file:
            return SIMULATED.encode() in file.read(168)
    except (OSError, ValueError):
        return False


def volts_per(unit: str) -> float:
    """Return the size of a unit such as ``uV`` or ``mV`` in volts."""
    name = unit.lower().replace("µ", "u").replace("μ", "u").replace("micro", "u").replace("milli", "m")
    name = re.sub("volts?", "v", name)
    if name not in VOLTS:
        raise InputError(f"unknown unit {unit!r}. {suggest(unit, ['uV', 'mV', 'V', 'nV'])}")
    return VOLTS[name]


def as_raw(microvolts: np.ndarray, sfreq: float, channels: Sequence[str]) -> mne.io.BaseRaw:
    """Wrap an array of shape (channels, time)."""
    return mne.io.RawArray(microvolts * 1e-6, mne.create_info(list(channels), sfreq, "eeg"), verbose="error")


def open_raw(path: Path, only: Sequence[str] | None = None) -> mne.io.BaseRaw:
    """Open a recording. Given `only`, an EDF's or BDF's other channels cannot affect the sampling rate."""
    parts(path)
    if not path.name.lower().endswith(_SUFFIXES):
        raise InputError(f"{path.suffix or path.name} is not a supported format: {', '.join(_SUFFIXES)}.")
    options = {"include": list(only)} if only else {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            raw = mne.io.read_raw(path, verbose="warning", **options)
            raw.get_data(start=raw.n_times - 1, verbose="error")  # a cut file fails here
        except Exception as error:  # MNE's readers raise all kinds on a damaged file
            raise InputError(_diagnose(path, error)) from error
    if any("does not match the file size" in str(warning.message) for warning in caught):
        raise InputError("the file is truncated: its size disagrees with its header. Copy or export it again.")
    return raw


def _diagnose(path: Path, error: Exception) -> str:
    if isinstance(error, FileNotFoundError):
        needed = path.with_suffix(".fdt").name if path.suffix.lower() == ".set" else error.filename or error
        return f"a file that belongs to it is missing: {needed}. Keep them in one folder."
    if "number of trials" in str(error):
        return "it holds epochs, and this needs a continuous recording."
    return f"it cannot be read; it may be truncated or damaged ({type(error).__name__}: {error})."


def stated_volts(raw: mne.io.BaseRaw, path: Path) -> np.ndarray:
    """Return the unit that the reader took each channel's numbers to be in, in volts."""
    suffix = path.suffix.lower()
    if suffix in _EDF_FAMILY:
        return np.asarray(raw._raw_extras[0]["units"], dtype=float)  # MNE keeps this nowhere public
    if suffix == ".vhdr":
        return np.array([channel["range"] for channel in raw.info["chs"]])
    return np.full(len(raw.ch_names), 1e-6 if suffix == ".set" else 1.0)
