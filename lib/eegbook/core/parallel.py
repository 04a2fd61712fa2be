"""A cached, parallel map: on local processes, or on a Dask cluster if one is named."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import joblib
import numpy as np

from eegbook.core import cache
from eegbook.core.cache import Arrays
from eegbook.core.errors import InputError
from eegbook.core.progress import progress

_Task = Callable[[], tuple[int, Arrays]]


def cached_map(
    function: Callable[..., Arrays], items: Sequence[Any], *args: Any, label: str, here: bool = False
) -> list[Arrays]:
    """Return ``[function(item, *args) for item in items]``, computing only what the cache lacks.

    Parameters
    ----------
    function : callable
        A top-level function of a module that returns a dictionary of arrays.
    items : sequence
        Usually a cohort's entries.
    *args
        Passed on to each call, and part of the cache key.
    label : str
        Shown beside the progress bar.
    here : bool
        Work in this process, for a function that uses every core by itself.

    Returns
    -------
    list of dict of ndarray
        In the order of `items`.
    """
    shared = cache.fingerprint(function, args)
    keys = [cache.fingerprint(shared, item) for item in items]
    results = {i: found for i, key in enumerate(keys) if (found := cache.load(key)) is not None}
    tasks: list[_Task] = [partial(_call, i, function, item, args) for i, item in enumerate(items) if i not in results]
    if tasks:
        finished = (task() for task in tasks) if here else _spread(tasks)
        for i, arrays in progress(finished, label, len(tasks)):
            cache.store(keys[i], arrays)  # as each one arrives, so that a killed run resumes
            results[i] = arrays
    return [results[i] for i in range(len(items))]


def _call(index: int, function: Callable[..., Arrays], item: Any, args: tuple) -> tuple[int, Arrays]:
    try:
        return index, {name: np.asarray(value) for name, value in function(item, *args).items()}
    except InputError as error:
        raise InputError(f"{item.label}: {error}" if hasattr(item, "label") else str(error)) from None


def _spread(tasks: list[_Task]) -> Iterator[tuple[int, Arrays]]:
    if address := os.environ.get("EEGBOOK_SCHEDULER"):
        return _on_cluster(tasks, address)
    jobs = int(os.environ.get("EEGBOOK_JOBS") or -1) if len(tasks) > 1 else 1
    pool = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)
    return pool(joblib.delayed(task)() for task in tasks)


def _on_cluster(tasks: list[_Task], address: str) -> Iterator[tuple[int, Arrays]]:
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise InputError("--scheduler needs Dask: install eegbook with its `dask` extra.") from error
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
    with client:
        if not client.nthreads():
            print(f"Waiting for a worker to join {address}", file=sys.__stderr__, flush=True)
        for future in as_completed([client.submit(task, pure=False) for task in tasks], loop=client.loop):
            yield future.result()
            future.release()
