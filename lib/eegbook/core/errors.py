"""The error for bad input, and helpers to word it."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike


class InputError(ValueError):
    """Input or settings that cannot be used. The message names the cause and, where there is one, the fix."""


class Problems(list[str]):
    """Gathers input errors, so that the reader learns of all of them in one go."""

    @contextmanager
    def collect(self, where: str = "") -> Iterator[None]:
        """Note an `InputError` raised in the block, prefixed by `where`, and carry on."""
        try:
            yield
        except InputError as error:
            self.append(f"{where}: {error}" if where else str(error))

    def raise_any(self) -> None:
        """Raise one `InputError` that lists everything noted."""
        if len(self) == 1:
            raise InputError(self[0])
        if self:
            raise InputError(f"{len(self)} problems:\n" + "\n".join(f"- {line}" for line in self))


def suggest(name: str, options: Iterable[str]) -> str:
    """Return a sentence that offers the nearest option, or all of them if none is near.

    Examples
    --------
    >>> suggest("scale", ["scales", "seed"])
    "Did you mean 'scales'?"
    """
    known = {option.lower(): option for option in options}
    nearest = difflib.get_close_matches(name.lower(), known, n=1)
    return f"Did you mean {known[nearest[0]]!r}?" if nearest else f"Choose from: {', '.join(known.values())}."


def as_signal(x: ArrayLike, name: str = "x") -> np.ndarray:
    """Return `x` as finite float64 samples with time on the last axis, or raise `InputError`."""
    try:
        array = np.asarray(x)
    except ValueError as error:
        raise InputError(f"{name} is not a rectangular array of numbers.") from error
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}.")
    if array.ndim == 0 or array.size == 0:
        raise InputError(f"{name} must have samples along its last axis; its shape is {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds {np.sum(~np.isfinite(array))} NaN or infinite values.")
    return array.astype(np.float64, copy=False)


def as_count(value: object, name: str, least: int = 1) -> int:
    """Return `value` as a whole number of at least `least`, or raise `InputError`."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)
