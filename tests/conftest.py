import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from eegbook.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

REAL_DATA = Path(os.environ["EEGBOOK_DATA"]).absolute() if os.environ.get("EEGBOOK_DATA") else None
SAMPLES = Path(os.environ["EEGBOOK_SAMPLES"]).absolute() if os.environ.get("EEGBOOK_SAMPLES") else None


@pytest.fixture(autouse=True)
def own_folders(tmp_path_factory, monkeypatch):
    """Keep each test away from the user's cache and data, and from other tests'."""
    monkeypatch.setenv("EEGBOOK_CACHE", str(tmp_path_factory.mktemp("cache")))
    monkeypatch.setenv("EEGBOOK_DATA", str(tmp_path_factory.mktemp("data")))
    monkeypatch.setenv("EEGBOOK_JOBS", "1")
    monkeypatch.setenv("EEGBOOK_SCHEDULER", "")


@pytest.fixture
def real(monkeypatch):
    """Return the folder of an open data set, or skip the test."""

    def folder(name):
        if REAL_DATA is None or not (REAL_DATA / name).is_dir():
            pytest.skip(f"EEGBOOK_DATA does not hold {name}")
        monkeypatch.setenv("EEGBOOK_DATA", str(REAL_DATA))
        return REAL_DATA / name

    return folder


@pytest.fixture
def samples():
    """Return the folder of third-party sample files, or skip the test."""
    if SAMPLES is None:
        pytest.skip("EEGBOOK_SAMPLES is not set")
    return SAMPLES


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def cli(capsys):
    """Run the command, and return its status and all that it printed."""

    def run(*words):
        status = main([str(word) for word in words])
        return status, "".join(capsys.readouterr())

    return run
