"""Read the chosen channels and seconds of a recording, and check that they are usable EEG."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

import edfio
import mne
import numpy as np
from scipy import signal

from eegbook.core import formats
from eegbook.core.channels import find, is_scalp, normalise
from eegbook.core.cohort import Entry
from eegbook.core.errors import InputError

MAX_SAMPLES = 1_000_000_000  # loaded at once, over all channels: 8 GB
_PLAUSIBLE_UV = (0.1, 3000.0)
Choice = Sequence[str] | Callable[[Sequence[str]], list[str]]


@dataclass(frozen=True)
class Recording:
    """Samples in µV, shape (channels, time), with marks as (onset, duration, text) in seconds."""

    data: np.ndarray
    sfreq: float
    channels: list[str]
    marks: list[tuple[float, float, str]] = field(default_factory=list)
    start_s: float = 0.0
    lowpass: float = np.inf

    @property
    def times(self) -> np.ndarray:
        """Seconds from the first sample."""
        return np.arange(self.data.shape[-1]) / self.sfreq

    def resample(self, sfreq: float) -> "Recording":
        """Return the recording at another rate."""
        return replace(self, data=resample(self.data, self.sfreq, sfreq), sfreq=sfreq)

    def to_raw(self) -> mne.io.BaseRaw:
        """Return an MNE object."""
        raw = formats.as_raw(self.data, self.sfreq, self.channels)
        if self.marks:
            raw.set_annotations(mne.Annotations(*zip(*self.marks, strict=True)), verbose="error")
        return raw

    def write_edf(self, path: Path) -> None:
        """Write a simulation of a whole number of seconds as EDF+, with a header that says it is one."""
        signals = [
            edfio.EdfSignal(x, self.sfreq, label=name, physical_dimension="uV")
            for name, x in zip(self.channels, self.data, strict=True)
        ]
        origin = edfio.Recording(equipment_code=formats.SIMULATED)
        edfio.Edf(signals, recording=origin, annotations=[edfio.EdfAnnotation(*m) for m in self.marks]).write(path)


def resample(x: np.ndarray, old: float, new: float) -> np.ndarray:
    """Change the rate of `x`, shape (..., time), from `old` to `new` Hz with a polyphase filter."""
    ratio = Fraction(new / old).limit_denominator(20_000)
    if ratio == 1:
        return x
    offset = x.mean(axis=-1, keepdims=True)  # a large one would leak through the filter as a ripple
    return signal.resample_poly(x - offset, ratio.numerator, ratio.denominator, axis=-1, padtype="line") + offset


def open_entry(entry: Entry, only: Sequence[str] | None = None) -> mne.io.BaseRaw:
    """Open an entry's recording as it is stored."""
    if entry.reader:
        made = entry.reader()
        return made.to_raw() if isinstance(made, Recording) else made
    assert entry.file is not None
    raw = formats.open_raw(entry.file, None if entry.channels else only, entry.sfreq)
    if entry.channels:
        if not len(raw.ch_names) == len(entry.channels) == len(set(entry.channels)):
            raise InputError(f"the manifest's `channels` must give {len(raw.ch_names)} different names, one a channel.")
        raw.rename_channels(dict(zip(raw.ch_names, entry.channels, strict=True)), verbose="error")
    return raw


def scalp(labels: Sequence[str]) -> list[str]:
    """Return the standard names of the scalp electrodes among `labels`."""
    return [name for name in normalise(labels) if is_scalp(name)]


def read(entry: Entry, channels: Choice = (), seconds: float | None = None, enough_s: float = 0) -> Recording:
    """Read and check a recording.

    Parameters
    ----------
    entry : Entry
    channels : sequence of str, or callable
        Matched by normalised name, and returned in this order. By default, every scalp electrode. A function
        chooses them from the file's labels.
    seconds : float, optional
        Read only this much: from ``entry.start_s``, or else the first stretch with no cut or bad segment.
    enough_s : float, optional
        Settle for less than `seconds`: the first unbroken stretch that lasts this long, or else the longest.
    """
    raw = open_entry(entry)
    names = channels(raw.ch_names) if callable(channels) else list(channels) or scalp(raw.ch_names)
    if raw.ch_names == formats.numbered(len(raw.ch_names)) and not (names and set(names) <= set(raw.ch_names)):
        if len(names) != len(raw.ch_names):
            raise InputError(
                f"its {len(raw.ch_names)} channels have no names. List them in order in the manifest's `channels` "
                "column, with spaces between."
            )
        raw.rename_channels(dict(zip(raw.ch_names, names, strict=True)), verbose="error")
    if not names:
        raise InputError(f"no scalp electrode among {', '.join(raw.ch_names[:25])}. Name some in `channels`.")
    labels = [raw.ch_names[i] for i in find(raw.ch_names, names)]
    # Not for GDF: asked for some of its channels, MNE returns the samples of others.
    if entry.file and entry.file.suffix.lower() in (".edf", ".bdf") and not entry.reader:
        raw = open_entry(entry, labels)
    picks = [raw.ch_names.index(label) for label in labels]
    sfreq = raw.info["sfreq"]
    if entry.sfreq is not None and not np.isclose(entry.sfreq, sfreq, rtol=1e-3):
        raise InputError(f"the manifest says {entry.sfreq:g} Hz and the file {sfreq:g} Hz. Clear or correct sfreq.")
    marks = [(float(a["onset"]) - raw.first_time, float(a["duration"]), str(a["description"])) for a in raw.annotations]
    start, stop = _stretch(raw.n_times, sfreq, gaps(marks), entry.start_s, None if enough_s else seconds)
    if enough_s and seconds:
        free = [(max(s.start, start), s.stop) for s in _between(gaps(marks), sfreq, stop) if s.stop > start]
        start, stop = max(free, key=lambda span: min(span[1] - span[0], enough_s * sfreq), default=(start, stop))
        stop = min(stop, start + round(seconds * sfreq))
    if (stop - start) * len(picks) > MAX_SAMPLES:
        raise InputError(f"over {MAX_SAMPLES:,} samples would be loaded at once. Split it or choose fewer channels.")
    data = raw.get_data(picks, start, stop, verbose="error") * 1e6
    if entry.unit and entry.file and not entry.reader:
        data *= formats.volts_per(entry.unit) / formats.stated_volts(raw, entry.file)[picks, None]
    first, last = start / sfreq, stop / sfreq
    inside = [
        (onset - first, length, text) for onset, length, text in marks if first <= onset + length and onset < last
    ]
    recording = Recording(data, sfreq, names, inside, first, raw.info["lowpass"])
    if not (good := [data[:, stretch] for stretch in unbroken(recording)]):
        raise InputError("all of it is marked as bad.")
    check_samples(good[0] if len(good) == 1 else np.hstack(good), names)
    return recording


def gaps(marks: Sequence[tuple[float, float, str]]) -> list[tuple[float, float]]:
    """Return the bad segments and cuts among `marks`, as (from, to) in seconds."""
    # The duration of an EEGLAB boundary is that of the data removed there, not of data that remain.
    return sorted(
        (onset, onset + (length if text.lower().startswith("bad") else 0))
        for onset, length, text in marks
        if is_gap(text)
    )


def is_gap(text: str) -> bool:
    """Whether an annotation marks a cut or a bad segment."""
    return bool(re.match(r"(bad|edge|boundary|new segment)(?![a-z])", text.lower()))


def unbroken(recording: Recording) -> list[slice]:
    """Return the stretches between cuts and bad segments. Each is filtered alone, so that no jump leaks in."""
    return _between(gaps(recording.marks), recording.sfreq, recording.data.shape[-1])


def _between(bad: list[tuple[float, float]], sfreq: float, end: int) -> list[slice]:
    start, stretches = 0, []
    for edges in [*bad, (np.inf, np.inf)]:
        stop, resume = np.clip(np.ceil(np.array(edges) * sfreq - 1e-3), 0, end).astype(int)
        if stop > start:
            stretches.append(slice(start, int(stop)))
        start = max(start, int(resume))
    return stretches


def _stretch(
    n_times: int, sfreq: float, bad: list[tuple[float, float]], start_s: float | None, seconds: float | None
) -> tuple[int, int]:
    total, start = n_times / sfreq, start_s or 0.0
    if not 0 <= start < total:
        raise InputError(f"start_s is {start:g}, outside the {total:g} s recorded.")
    if seconds is None:
        return round(start * sfreq), n_times
    count = int(np.ceil(seconds * sfreq - 1e-6))
    if round(start * sfreq) + count > n_times:
        raise InputError(f"too short: it lasts {total:g} s, and {seconds:g} s from {start:g} s on are needed.")
    for begin, end in bad:
        if begin < start + seconds - 1 / sfreq and end > start:
            if start_s is not None:
                raise InputError(f"a cut or bad segment at {begin:g} s lies in the chosen {seconds:g} s. Move start_s.")
            start = np.ceil(end * sfreq - 1e-6) / sfreq
    if round(start * sfreq) + count > n_times:
        raise InputError(f"no {seconds:g} s are free of its {len(bad)} cuts and bad segments. Ask for fewer seconds.")
    return round(start * sfreq), round(start * sfreq) + count


def check_samples(microvolts: np.ndarray, channels: Sequence[str]) -> None:
    """Raise `InputError` for NaNs, flat channels, or amplitudes that suggest the wrong unit."""
    names, found = np.array(channels), []
    finite = np.isfinite(microvolts).all(axis=1)
    if not finite.all():
        found.append(f"NaN, infinite or non-numeric samples in channel {', '.join(names[~finite])}")
    glance = microvolts[finite, :: max(1, microvolts.shape[1] // 20_000)]
    spread = np.subtract(*np.percentile(glance, [84, 16], axis=1)) / 2 if finite.any() else np.zeros(0)
    if (flat := spread <= 1e-7 * spread.max(initial=0)).any():
        found.append(f"flat channel {', '.join(names[finite][flat])}")
    if found:
        raise InputError("; ".join(found) + ". Repair it, choose another stretch, or leave it out of `channels`.")
    typical = np.median(spread)
    if typical > _PLAUSIBLE_UV[1]:  # a DC amplifier may just drift
        typical = np.median(signal.detrend(glance, bp=np.arange(0, glance.shape[1], 200)).std(axis=1))
    if not _PLAUSIBLE_UV[0] <= typical <= _PLAUSIBLE_UV[1]:
        raise InputError(
            f"a typical channel varies by {typical:.3g} µV, which is not EEG. Is the unit wrong? "
            "Put the real unit of the file's numbers (uV, mV or V) in the manifest's `unit` column."
        )


def zero_phase(x: np.ndarray, sfreq: float, order: int, low: float | None, high: float | None = None) -> np.ndarray:
    """Filter (..., time) with a Butterworth design, forwards and backwards. An edge of None or 0 is left open."""
    if high and high >= sfreq / 2:
        raise InputError(f"a low-pass at {high:g} Hz needs a rate over {2 * high:g} Hz, and this has {sfreq:g}.")
    if not (edges := [edge for edge in (low, high) if edge]):
        return x
    kind = "bandpass" if len(edges) == 2 else "highpass" if low else "lowpass"
    sos = signal.butter(order, np.squeeze(edges), kind, fs=sfreq, output="sos")
    # SciPy's default padding of a few samples is far too short for a slow high-pass.
    return signal.sosfiltfilt(sos, x, padtype="even", padlen=min(round(2 * sfreq / edges[0]), x.shape[-1] - 1))
