"""The registry of open data sets, and their download. Only `fetch` touches the network."""

import csv
import tomllib
import zipfile
from dataclasses import dataclass
from pathlib import Path

import pooch
import requests

from eegbook.core.errors import InputError, suggest
from eegbook.core.paths import SOURCES, data_folder
from eegbook.core.progress import progress

REGISTRY = SOURCES / "data"


class DownloadError(OSError):
    """A file could not be fetched whole."""


@dataclass(frozen=True)
class Dataset:
    """One entry of ``data/datasets.toml``."""

    name: str
    chapters: list[str]
    content: str
    credit: str
    licence: str
    on_request: bool = False
    unzip: str = ""

    @property
    def folder(self) -> Path:
        """Where the set is, or would be, on this machine."""
        return data_folder() / self.name

    @property
    def present(self) -> bool:
        """Whether the set is in the data folder. One that is there is used as it is."""
        return self.folder.is_dir() and any(self.folder.iterdir())

    @property
    def files(self) -> list[dict[str, str]]:
        """The ``path``, ``bytes``, ``sha256`` and ``url`` of each original file."""
        with (REGISTRY / "origins" / f"{self.name}.tsv").open(encoding="utf-8") as lines:
            return list(csv.DictReader(lines, delimiter="\t"))

    @property
    def size(self) -> str:
        """The size of the download, in words."""
        return f"{sum(int(file['bytes']) for file in self.files) / 1e6:,.1f} MB"


def registry() -> dict[str, Dataset]:
    """Return every open set by name."""
    entries = tomllib.loads((REGISTRY / "datasets.toml").read_text(encoding="utf-8"))
    return {name: Dataset(name, **fields) for name, fields in entries.items()}


def needed_by(chapters: list[str]) -> list[str]:
    """Return the names of the sets that these chapters use by default."""
    return [s.name for s in registry().values() if set(s.chapters) & set(chapters) and not s.on_request]


def fetch(names: list[str]) -> None:
    """Print each set's licence and size, then download those that are not in the data folder."""
    known = registry()
    for name in names:
        if name not in known:
            raise InputError(f"No data set is called {name!r}. {suggest(name, known)}")
    chosen = [known[name] for name in names]
    for dataset in chosen:
        state = "already here" if dataset.present else f"{dataset.size} to download"
        print(f"{dataset.name}: {state}\n  Licence: {dataset.licence}\n  Credit: {dataset.credit}", flush=True)
    for dataset in chosen:
        if not dataset.present:
            _download(dataset)


def _download(dataset: Dataset) -> None:
    # The folder gets its real name last, so that half a set is never taken for a whole one.
    partial = dataset.folder.with_name(f"{dataset.name}.partial")
    try:
        partial.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write to {data_folder()} ({error.strerror}). Set EEGBOOK_DATA to a writable folder."
        ) from error
    pooch.get_logger().setLevel("WARNING")
    for file in progress(dataset.files, dataset.name):
        target = partial / file["path"]
        try:
            pooch.retrieve(file["url"], f"sha256:{file['sha256']}", target.name, target.parent)
        except (requests.RequestException, ValueError) as error:
            cause = error if isinstance(error, requests.RequestException) else "its checksum is wrong"
            raise DownloadError(
                f"Could not fetch {file['path']} of {dataset.name} from {file['url']}: {cause}. "
                f"Finished files are kept; `eegbook fetch {dataset.name}` resumes."
            ) from error
        if dataset.unzip:
            with zipfile.ZipFile(target) as archive:
                (partial / Path(dataset.unzip).name).write_bytes(archive.read(dataset.unzip))
    partial.replace(dataset.folder)
