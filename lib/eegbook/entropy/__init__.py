"""Multiscale fuzzy entropy in Alzheimer's disease, after Cataldo et al. (2023)."""

from eegbook.entropy.fuzzy import multiscale_fuzzy_entropy

__all__ = ["multiscale_fuzzy_entropy"]
