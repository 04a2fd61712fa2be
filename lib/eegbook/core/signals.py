"""Spectra and simulated background activity."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy import signal

BANDS = {"delta": (0.5, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 13.0), "beta": (13.0, 30.0)}


def band_power(x: np.ndarray, sfreq: float, bands: Mapping[str, tuple[float, float]] = BANDS) -> np.ndarray:
    """Return the power in each band by Welch's method with 2 s segments.

    Parameters
    ----------
    x : ndarray, shape (..., time)
    sfreq : float
        In Hz.
    bands : mapping
        Edges in Hz; the lower one belongs to the band.

    Returns
    -------
    ndarray, shape (..., bands)
        In the unit of `x`, squared.
    """
    freqs, density = signal.welch(x, sfreq, nperseg=min(x.shape[-1], round(2 * sfreq)))
    return np.stack([density[..., (freqs >= lo) & (freqs < hi)].sum(-1) * freqs[1] for lo, hi in bands.values()], -1)


def shaped_noise(
    rng: np.random.Generator, shape: tuple[int, ...], sfreq: float, gain: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Return Gaussian noise of unit variance, time last, whose amplitude spectrum is ``gain(hertz)``."""
    spectrum = np.fft.rfft(rng.standard_normal(shape)) * gain(np.fft.rfftfreq(shape[-1], 1 / sfreq))
    spectrum[..., 0] = 0
    noise = np.fft.irfft(spectrum, shape[-1])
    return noise / noise.std(axis=-1, keepdims=True)


def pink_noise(rng: np.random.Generator, shape: tuple[int, ...], sfreq: float) -> np.ndarray:
    """Return noise of unit variance whose power falls as 1/f above 1 Hz."""
    return shaped_noise(rng, shape, sfreq, lambda f: np.maximum(f, 1) ** -0.5)


def rhythm(rng: np.random.Generator, shape: tuple[int, ...], sfreq: float, hertz: float, width: float) -> np.ndarray:
    """Return a waxing and waning oscillation of unit variance: noise in a Gaussian band."""
    return shaped_noise(rng, shape, sfreq, lambda f: np.exp(-0.5 * ((f - hertz) / width) ** 2))


def spread(electrodes: np.ndarray, sources: np.ndarray, width: float = 0.05) -> np.ndarray:
    """Return Gaussian weights, shape (electrodes, sources), from positions in metres: a toy head."""
    return np.exp(-0.5 * (np.linalg.norm(electrodes[:, None] - sources[None], axis=-1) / width) ** 2)
