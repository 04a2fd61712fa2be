"""Stimulus onsets from an event table, annotations or a trigger channel."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from eegbook.core import formats
from eegbook.core.channels import find
from eegbook.core.cohort import Entry
from eegbook.core.errors import InputError, Problems
from eegbook.core.recording import Recording, is_gap, open_entry
from eegbook.core.tables import read_table

Events = dict[str, np.ndarray]
TRIGGER = re.compile(r"status|trig(ger)?s?\s*\d*|sti\s*\d+|stim\w*|markers?\d*|events?", re.IGNORECASE)
_UNNAMED = "stimulus"


def read_event_table(path: Path) -> Events:
    """Return the onsets in seconds of each ``trial_type``."""
    table = read_table(path, ["onset"], {"onset_s": "onset", "type": "trial_type", "condition": "trial_type"})
    table.refuse_lookalikes("trial_type")
    found, problems = defaultdict(list), Problems()
    for line, onset in table.numbers("onset").items():
        name = table.rows[line].get("trial_type", _UNNAMED)
        if onset is None or not name:
            problems.append(f"{table.where(line)}: {'onset' if name else 'trial_type'} is empty.")
        found[name].append(onset)
    Problems(problems[:10]).raise_any()
    if "trial_type" not in table.columns and (others := set(table.columns) - {"", "onset", "duration", "sample"}):
        raise InputError(
            f"{path.name} has no column 'trial_type'. Rename the one of {', '.join(sorted(others))} that names "
            "the kind of stimulus, or remove them if there is only one kind."
        )
    return {name: np.sort(np.array(onsets, dtype=float)) for name, onsets in found.items()}


def find_onsets(entry: Entry, recording: Recording, trigger: str = "") -> Events:
    """Return each kind of event's onsets, as the nearest samples of `recording`, in order of first appearance.

    The entry's event table wins. Next comes the channel `trigger`, and last the annotations together with any
    channel that has a usual name for triggers. Events before the entry's ``start_s`` are not returned.
    """
    if entry.events:
        seconds = read_event_table(entry.events)
    else:
        marked = defaultdict(list)
        for onset, _, text in [] if trigger else recording.marks:
            if not is_gap(text):
                marked[text].append(onset + recording.start_s)
        seconds = {name: np.array(onsets) for name, onsets in marked.items()}
        seconds = (_from_channel(entry, trigger) if entry.file else {}) | seconds
    if not seconds:
        raise InputError(
            "no events: it has no annotations or trigger pulses. Name a table with the columns onset (in seconds) "
            "and trial_type in the manifest's `events` column."
        )
    end = recording.start_s + recording.data.shape[-1] / recording.sfreq
    onsets = {}
    for name, times in sorted(seconds.items(), key=lambda item: item[1].min()):
        if len(outside := times[(times < 0) | (times >= end)]):
            raise InputError(
                f"{len(outside)} of the {len(times)} onsets of {name!r} are outside the {end:g} s recorded, such as "
                f"{outside[0]:g}. Onsets are in seconds from the start of the file."
            )
        samples = np.rint((times - recording.start_s) * recording.sfreq).astype(int)
        if (samples >= 0).any():
            onsets[name] = np.minimum(samples[samples >= 0], recording.data.shape[-1] - 1)
    if not onsets:
        raise InputError(f"no events after start_s, {recording.start_s:g} s.")
    return onsets


def _from_channel(entry: Entry, trigger: str) -> Events:
    raw = open_entry(entry)
    usual = [i for i, name in enumerate(raw.ch_names) if TRIGGER.fullmatch(name)]
    usual.sort(key=lambda i: raw.ch_names[i] not in ("STI 014", "STI101"))  # these sum the other trigger lines
    if not (picks := find(raw.ch_names, [trigger]) if trigger else usual[:1]):
        return {}
    assert entry.file is not None
    values = np.nan_to_num(raw.get_data(picks, verbose="error")[0])
    if raw.get_channel_types(picks) != ["stim"]:
        values /= formats.stated_volts(raw, entry.file)[picks[0]]
    elif entry.file.suffix.lower() == ".bdf":
        values %= 2**16  # the higher bits are BioSemi's own status
    return {name: samples / raw.info["sfreq"] for name, samples in pulses(values).items()}


def pulses(values: np.ndarray) -> Events:
    """Return the first sample of each pulse: by code if the values are whole numbers, else at half height.

    Examples
    --------
    >>> {code: at.tolist() for code, at in pulses(np.array([0, 2, 2, 0, 0, 1, 0, 2, 0])).items()}
    {'1': [5], '2': [1, 7]}
    """
    codes = np.rint(values).astype(int)
    kinds, counts = np.unique(codes, return_counts=True)
    rest = 0 if 0 in kinds else kinds[counts.argmax()]
    if np.abs(values - codes).max() < 0.02 and 1 < len(kinds) <= 256:
        starts = np.flatnonzero((np.diff(codes, prepend=rest) != 0) & (codes != rest))
        return {str(code): starts[codes[starts] == code] for code in np.unique(codes[starts])}
    height = values - np.median(values)
    height *= np.sign(height[np.abs(height).argmax()])
    starts = np.flatnonzero(np.diff((height > height.max() / 2).astype(int), prepend=0) == 1)
    return {_UNNAMED: starts} if len(starts) else {}
