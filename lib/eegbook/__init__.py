"""The library under the book: one package a chapter, over a shared core."""

from eegbook.core.errors import InputError

__all__ = ["InputError"]
