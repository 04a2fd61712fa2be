"""Cohorts from a manifest or a BIDS folder."""

import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from eegbook.core import arrays
from eegbook.core.cohort import Cohort, Entry
from eegbook.core.errors import InputError, Problems, suggest
from eegbook.core.tables import Table, read_table

MAX_ROWS = 100_000
_SUFFIXES = (".csv", ".tsv", ".xlsx", ".txt")
_PATHS, _NUMBERS = ("file", "stimulus", "events"), ("start_s", "sfreq", "age")
_TEXTS = ("subject", "group", "session", "unit", "sex")
_ALIASES = {
    **dict.fromkeys(["participant_id", "participant", "subject_id"], "subject"),
    **dict.fromkeys(["path", "filename", "file_name"], "file"),
    "session_id": "session",
    "diagnosis": "group",
    "gender": "sex",
}


def find_manifest(path: Path) -> Path | None:
    """Return `path` if it is a file, else the folder's ``manifest.*``, if it has one."""
    if path.is_file():
        return path
    found = [p for p in sorted(path.iterdir()) if p.stem.lower() == "manifest" and p.suffix.lower() in _SUFFIXES]
    if len(found) > 1:
        raise InputError(f"{path} holds {' and '.join(p.name for p in found)}. Name the one to use.")
    return found[0] if found else None


def is_bids(path: Path) -> bool:
    """Whether `path` is the root of a BIDS data set."""
    return (path / "dataset_description.json").is_file()


def read_cohort(path: Path, required: Sequence[str] = ("group",)) -> Cohort:
    """Read a manifest, a folder that holds one, or a BIDS folder.

    Parameters
    ----------
    path : Path
    required : sequence of str
        Columns that every row must fill, besides ``file`` and ``subject``.
    """
    if manifest := find_manifest(path):
        return _read_manifest(manifest, ["file", "subject", *required])
    if is_bids(path):
        return read_bids(path, path, required)
    raise InputError(
        f"{path} holds no manifest.csv (or .tsv, .xlsx), and is no BIDS folder or known corpus. "
        "`eegbook example CHAPTER DIR` writes a manifest to start from."
    )


def _read_manifest(path: Path, required: list[str]) -> Cohort:
    table = read_table(path, required, _ALIASES)
    if len(table.rows) > MAX_ROWS:
        raise InputError(f"{path.name} has {len(table.rows):,} rows; the limit is {MAX_ROWS:,}.")
    problems = Problems()
    known = (*_PATHS, *_NUMBERS, *_TEXTS, "channels")
    unused = [name for name in table.columns if name and name not in known]
    notes = [
        f"The column {name!r} is not used by the method." + (f" {hint}" if hint.startswith("Did") else "")
        for name in unused
        for hint in [suggest(name, known)]
    ]
    numbers = {}
    for column in _NUMBERS:
        with problems.collect():
            numbers[column] = _ages(table, notes) if column == "age" else table.numbers(column)
    with problems.collect():
        table.refuse_lookalikes("subject")
    alike = {column: table.spellings(column) for column in ("group", "session")}
    notes += [f"The {column} {a!r} is read as {b!r}." for column, found in alike.items() for a, b in found.items()]
    entries = []
    for line, row in table.rows.items():
        problems += [f"{table.where(line)}: {column} is empty." for column in required if not row[column]]
        fields: dict[str, Any] = {column: row.get(column, "") for column in _TEXTS}
        fields |= {column: found.get(fields[column], fields[column]) for column, found in alike.items()}
        fields |= {column: values[line] for column, values in numbers.items()}
        fields |= {column: _resolve(path.parent, row[column]) for column in _PATHS if row.get(column)}
        fields["extra"] = tuple((column, row[column]) for column in unused)
        entries.append(Entry(**fields, channels=tuple(re.findall(r"[^\s,;]+", row.get("channels", "")))))
    problems.raise_any()
    name = path.absolute().parent.name if path.stem.lower() == "manifest" else path.stem
    return Cohort(name, "own", entries, table.notes + notes + _assumptions(entries))


def _assumptions(entries: Sequence[Entry]) -> list[str]:
    """Say what is assumed of files that do not describe themselves."""
    bare = [(e, suffix) for e in entries if e.file and (suffix := arrays.suffix(e.file)) in arrays.SUFFIXES]
    sounds = [suffix in arrays.SOUND for e, suffix in bare if not e.unit]
    notes = {
        "Amplitudes are uncalibrated: a sound file's full scale is taken as 1 mV. Give it as `unit`.": any(sounds),
        "Arrays without a `unit` are taken to be in µV.": not all(sounds),
        "An array without channel names is taken to hold the analysed channels, in their order.": any(
            not e.channels and suffix not in arrays.SOUND for e, suffix in bare
        ),
    }
    return [note for note, applies in notes.items() if applies]


def _ages(table: Table, notes: list[str]) -> dict[int, float | None]:
    try:
        return table.numbers("age")
    except InputError as error:  # such as "89+": ages only describe the cohort
        notes.append(f"Ages are not shown. {error}")
        return dict.fromkeys(table.rows)


def _resolve(folder: Path, text: str) -> Path:
    """Find a path as Windows or macOS would: either slash, any letter case, either form of an accent."""
    path = folder.absolute()
    for part in Path(text.replace("\\", "/")).parts:
        if not os.path.lexists(path / part) and os.path.isdir(path):  # noqa: PTH112 (never raises)
            alike = [p.name for p in path.iterdir() if unicodedata.normalize("NFC", p.name).lower() == part.lower()]
            part = alike[0] if len(alike) == 1 else part
        path /= part
    return path


def read_bids(root: Path, recordings: Path, required: Sequence[str]) -> Cohort:
    """Read the EEG files under `recordings`, with groups from the ``participants.tsv`` in `root`."""
    from mne_bids import get_entities_from_fname

    people: dict[str, dict[str, Any]] = {}
    notes: list[str] = []
    if "group" in required or (root / "participants.tsv").is_file():
        needs = ["subject", "group"] if "group" in required else ["subject"]
        people = read_participants(root / "participants.tsv", needs, notes)
    files = sorted(p for pattern in ("sub-*/eeg/*_eeg.*", "sub-*/ses-*/eeg/*_eeg.*") for p in recordings.glob(pattern))
    entries, problems = [], Problems()
    for file in files:
        if file.suffix.lower() in (".edf", ".bdf", ".set", ".vhdr", ".fif", ".gdf"):
            entities = get_entities_from_fname(file.name, on_error="ignore")
            subject = f"sub-{entities['subject']}"
            if "group" in required and people.get(subject, {}).get("group", "") in ("", "n/a"):
                problems.append(f"participants.tsv gives no group for {subject}, who has {file.name}.")
            events = file.with_name(file.name.rsplit("_eeg", 1)[0] + "_events.tsv")
            person = people.get(subject, {"subject": subject})
            session = entities["session"] or ""
            entries.append(Entry(**person, session=session, file=file, events=events if events.is_file() else None))
    problems.raise_any()
    if not entries:
        raise InputError(f"{recordings} holds no sub-*/eeg/*_eeg recordings.")
    return Cohort(root.name, "own", entries, notes + note_absent(people, entries))


def read_participants(path: Path, required: Sequence[str], notes: list[str]) -> dict[str, dict[str, Any]]:
    """Read a BIDS ``participants.tsv`` as the `Entry` fields of each subject."""
    table = read_table(path, required, _ALIASES)
    notes += table.notes
    ages = _ages(table, notes)
    people = {}
    for line, row in table.rows.items():
        subject = "sub-" + row["subject"].removeprefix("sub-")
        if subject in people:
            raise InputError(f"{table.where(line)}: {subject} is listed twice.")
        people[subject] = {
            "subject": subject,
            "group": row.get("group", ""),
            "sex": row.get("sex", ""),
            "age": ages[line],
        }
    return people


def note_absent(people: Mapping[str, Any], entries: Sequence[Entry]) -> list[str]:
    """Return a note on the listed people who have no recording, if there are any."""
    absent = sorted(set(people) - {entry.subject for entry in entries})
    shown = ", ".join(absent) if len(absent) < 6 else f"{absent[0]}, {absent[1]}, ..., {absent[-1]}"
    return [f"participants.tsv lists {len(absent)} more without a recording here: {shown}."] if absent else []
