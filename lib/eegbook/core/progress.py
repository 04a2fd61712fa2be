"""Progress bars that reach the terminal and stay out of the page."""

import os
import sys
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")


def progress(items: Iterable[T], label: str, total: int | None = None) -> Iterable[T]:
    """Yield `items` under a progress bar."""
    # A kernel started by the press keeps the terminal as its original stderr; sys.stderr is the page.
    stream = sys.__stderr__ if os.environ.get("EEGBOOK_PRESS") else sys.stderr
    live = stream is not None and stream.isatty()
    return tqdm(items, label, total, file=stream, ncols=90, mininterval=0.1 if live else 5)
