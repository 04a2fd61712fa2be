"""Open a recording of any supported format as an MNE ``Raw``, in volts, without loading it."""

import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import edfio
import mne
import numpy as np

from eegbook.core import arrays
from eegbook.core.errors import InputError, suggest

SIMULATED = "eegbook-simulation"
VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "nv": 1e-9}
_EPOCHED = re.compile(r"(ave|epo)\.fif(\.gz)?$", re.IGNORECASE)
_EDF_FAMILY = (".edf", ".bdf", ".gdf")
_SUFFIXES = (*_EDF_FAMILY, ".set", ".vhdr", ".fif", ".fif.gz", *arrays.SUFFIXES)


class EpochsError(InputError):
    """The file holds epochs or an average, and not a continuous recording."""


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
    """Return the size of a unit such as ``uV``, ``mV`` or ``250 uV`` in volts."""
    if scaled := re.fullmatch(r"(\d*[.,]?\d+)\s*(\D+)", unit):
        return float(scaled[1].replace(",", ".")) * volts_per(scaled[2])
    name = unit.lower().replace("µ", "u").replace("μ", "u").replace("micro", "u").replace("milli", "m")
    name = re.sub("volts?", "v", name)
    if name not in VOLTS:
        raise InputError(f"unknown unit {unit!r}. {suggest(unit, ['uV', 'mV', 'V', 'nV'])}")
    return VOLTS[name]


def as_raw(microvolts: np.ndarray, sfreq: float, channels: Sequence[str]) -> mne.io.BaseRaw:
    """Wrap an array of shape (channels, time)."""
    return mne.io.RawArray(microvolts * 1e-6, mne.create_info(list(channels), sfreq, "eeg"), verbose="error")


def open_raw(path: Path, only: Sequence[str] | None = None, sfreq: float | None = None) -> mne.io.BaseRaw:
    """Open a recording.

    Given `only`, an EDF's or BDF's other channels cannot affect the sampling rate. `sfreq` is for arrays that
    state none, and channels without a name are numbered from 1.
    """
    parts(path)
    if not path.name.lower().endswith(_SUFFIXES):
        raise InputError(f"{path.suffix or path.name} is not a supported format: {', '.join(_SUFFIXES)}.")
    if arrays.suffix(path) in arrays.SUFFIXES:
        return _open_array(path, sfreq)
    options = {"include": list(only)} if only else {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            raw = mne.io.read_raw(path, verbose="warning", **options)
            raw.get_data(start=raw.n_times - 1, verbose="error")  # a cut file fails here
        except Exception as error:  # MNE's readers raise all kinds on a damaged file
            if "number of trials" in str(error) or _EPOCHED.search(path.name):
                raise EpochsError("it holds epochs or an average, and this needs a continuous recording.") from error
            raise InputError(_diagnose(path, error)) from error
    if any("does not match the file size" in str(warning.message) for warning in caught):
        raise InputError("the file is truncated: its size disagrees with its header. Copy or export it again.")
    if path.suffix.lower() == ".edf":
        _mark_pauses(raw, path)
    return raw


def _mark_pauses(raw: mne.io.BaseRaw, path: Path) -> None:
    """MNE joins the records of a discontinuous EDF+ without a mark, and leaves its events on the old clock."""
    with path.open("rb") as file:
        if file.read(197)[192:] != b"EDF+D" or (edf := edfio.read_edf(path, header_encoding="latin-1")).is_continuous:
            return
    records = edf._timekeeping_signal.digital.reshape(edf.num_data_records, -1)  # edfio keeps this nowhere public
    clock = np.array([float(record.tobytes().split(b"\x14")[0]) for record in records])
    clock, joined = clock - clock[0], np.arange(len(clock)) * edf.data_record_duration
    marks = [(at, 0.0, "boundary") for at in joined[1:][np.diff(clock - joined) > 0.5 / raw.info["sfreq"]]]
    for onset, duration, text in edf.annotations:
        record = max(int(np.searchsorted(clock, onset, "right")) - 1, 0)
        marks.append((joined[record] + min(onset - clock[record], edf.data_record_duration), duration or 0.0, text))
    raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)) if marks else None, verbose="error")


def open_average(path: Path, *_: Path) -> mne.io.BaseRaw:
    """Open the one response in an evoked file, or the mean of a file's epochs. Further parts key the cache."""
    try:
        if path.suffix.lower() == ".set":
            found = [mne.read_epochs_eeglab(path, verbose="error").average("all")]
        elif "epo.fif" in path.name.lower():
            found = [mne.read_epochs(path, verbose="error").average("all")]
        else:
            found = mne.read_evokeds(path, verbose="error")
    except Exception as error:
        raise InputError(_diagnose(path, error)) from error
    if len(found) != 1:
        raise InputError(f"it holds {len(found)} averages. Save each in a file of its own.")
    return mne.io.RawArray(found[0].data, found[0].info, verbose="error")


def _open_array(path: Path, sfreq: float | None) -> mne.io.BaseRaw:
    stored = arrays.load(path)
    names = stored.names or numbered(len(stored.numbers))
    if (rate := stored.sfreq or sfreq or 0) <= 0:
        raise InputError("the file states no sampling rate. Give it in Hz in the manifest's `sfreq` column.")
    if len(names) != len(stored.numbers):
        raise InputError(f"it names {len(names)} channels, and its array has {len(stored.numbers)}.")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"it has the channel {twice[0]!r} twice. Remove or rename one.")
    return as_raw(stored.numbers * (_assumed_volts(path) * 1e6), rate, names)


def numbered(count: int) -> list[str]:
    """Return the names of channels that have none."""
    return [str(i + 1) for i in range(count)]


def _assumed_volts(path: Path) -> float:
    suffix = arrays.suffix(path)
    return 1e-3 if suffix in arrays.SOUND else 1e-6 if suffix in (".set", *arrays.SUFFIXES) else 1.0


def _diagnose(path: Path, error: Exception) -> str:
    if isinstance(error, FileNotFoundError):
        needed = path.with_suffix(".fdt").name if path.suffix.lower() == ".set" else error.filename or error
        return f"a file that belongs to it is missing: {needed}. Keep them in one folder."
    return f"it cannot be read; it may be truncated or damaged ({type(error).__name__}: {error})."


def stated_volts(raw: mne.io.BaseRaw, path: Path) -> np.ndarray:
    """Return the unit that the reader took each channel's numbers to be in, in volts."""
    suffix = path.suffix.lower()
    if suffix in _EDF_FAMILY:
        return np.asarray(raw._raw_extras[0]["units"], dtype=float)  # MNE keeps this nowhere public
    if suffix == ".vhdr":
        return np.array([channel["range"] for channel in raw.info["chs"]])
    return np.full(len(raw.ch_names), _assumed_volts(path))
