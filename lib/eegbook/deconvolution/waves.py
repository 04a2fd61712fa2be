"""Find the named waves of a response, test them against noise, and turn them into biomarkers."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import signal

from eegbook.core.errors import InputError, as_signal

# Name: (from ms, to ms, polarity at the vertex). The windows are model-labelled, and wide, for adults.
WAVES = {
    "I": (1.0, 2.8, 1),
    "III": (3.0, 4.8, 1),
    "V": (5.0, 9.0, 1),
    "Na": (12.0, 23.0, -1),
    "Pa": (22.0, 36.0, 1),
    "Nb": (33.0, 48.0, -1),
    "P1": (45.0, 80.0, 1),
    "N1": (70.0, 140.0, -1),
    "P2": (100.0, 250.0, 1),
}
_CONTEXT = 1.6  # a wave's neighbouring troughs lie within this factor of its latency
_TROUGH_MS = {"I": 1.2, "III": 1.2, "V": 3.5}  # but a brainstem wave's next one lies within this time
_Values = Mapping[str, np.ndarray]
BIOMARKERS: dict[str, tuple[list[str], Callable[[_Values, _Values], np.ndarray]]] = {
    "wave I amplitude (µV)": (["I"], lambda size, _: size["I"]),
    "I–III latency (ms)": (["I", "III"], lambda _, at: at["III"] - at["I"]),
    "I/V": (["I", "V"], lambda size, _: size["I"] / size["V"]),
    "V/Na": (["V", "Na"], lambda size, _: size["V"] / size["Na"]),
    "I/P1": (["I", "P1"], lambda size, _: size["I"] / size["P1"]),
}


def measure(curves: np.ndarray, latency_ms: np.ndarray, wave: str) -> np.ndarray:
    """Return the latency, amplitude and size of the largest peak in a wave's window.

    A brainstem wave's size is its amplitude, as in the clinic. A later wave rides on its neighbours' slopes, so
    its size is its prominence: the smaller of the drops on its two sides.

    `curves` has the shape (curves, lags), and the result (3, curves). Without a peak the first two are NaN.
    """
    low, high, polarity = WAVES[wave]
    near = slice(*np.searchsorted(latency_ms, [low / _CONTEXT, high * _CONTEXT]))
    times, found = latency_ms[near], np.tile([[np.nan], [np.nan], [0.0]], len(curves))
    ends = np.searchsorted(times, times + _TROUGH_MS[wave] if wave in _TROUGH_MS else times * _CONTEXT, "right")
    for row, x in enumerate(polarity * curves[:, near]):
        peaks = signal.find_peaks(x)[0]
        if len(peaks := peaks[(times[peaks] >= low) & (times[peaks] <= high)]):
            drops = np.array([x[peak] - x[peak : ends[peak]].min() for peak in peaks])
            sizes = drops if wave in _TROUGH_MS else signal.peak_prominences(x, peaks)[0]
            top = peaks[best := sizes.argmax()]
            before, peak, after = x[top - 1 : top + 2]
            shift = 0.5 * (after - before) / (2 * peak - before - after or 1)  # the vertex of a parabola
            found[:, row] = times[top] + shift * (times[1] - times[0]), drops[best], sizes[best]
    return found


class Waves:
    """One response's waves. Element 0 of `latency` and `amplitude` is the estimate; the rest add a noise draw."""

    def __init__(self, response: ArrayLike, latency_ms: ArrayLike, noise: ArrayLike, lowpass: float = np.inf) -> None:
        x, times, draws = (
            as_signal(response, "response"),
            as_signal(latency_ms, "latency_ms"),
            as_signal(noise, "noise"),
        )
        if not (x.ndim == 1 and x.shape == times.shape == draws.shape[1:] and len(draws) >= 100):
            raise InputError("response and latency_ms need the shape (lags,), and noise (100 or more draws, lags).")
        if len(times) < 3 or np.any(np.diff(times) <= 0):
            raise InputError("latency_ms must rise over three or more samples.")
        self.status, self.floor, self.size, self.latency, self.amplitude = {}, {}, {}, {}, {}
        bandwidth = min(lowpass, 500 / (times[1] - times[0]))
        for wave, (low, high, _) in WAVES.items():
            if times[0] > low or times[-1] < high or bandwidth * (high - low) < 1000:
                self.status[wave] = "out of reach"
                continue
            self.floor[wave] = np.percentile(measure(draws, times, wave)[2], 99)
            self.size[wave] = measure(x[None], times, wave)[2, 0]
            self.status[wave] = "present" if self.size[wave] > self.floor[wave] else "absent"
            if self.status[wave] == "present":
                self.latency[wave], self.amplitude[wave], _ = measure(np.vstack([x, x + draws]), times, wave)

    def table(self) -> pd.DataFrame:
        """Return the table that `find_waves` describes."""
        return pd.DataFrame(
            {"wave": wave, "status": status}
            | interval(self.latency.get(wave), "latency_ms", "latency_")
            | interval(self.amplitude.get(wave), "amplitude_uv", "amplitude_")
            | {"size_uv": self.size.get(wave, np.nan), "floor_uv": self.floor.get(wave, np.nan)}
            for wave, status in self.status.items()
        )

    def biomarkers(self, reference: "Waves | None" = None) -> pd.DataFrame:
        """Return the table that `biomarkers` describes."""
        values = {
            name: formula(self.amplitude, self.latency) if set(needs) <= set(self.latency) else None
            for name, (needs, formula) in BIOMARKERS.items()
        }
        if reference is not None:
            both = "V" in self.latency and "V" in reference.latency
            values["wave V kept"] = self.amplitude["V"] / reference.amplitude["V"] if both else None
            values["wave V delay (ms)"] = self.latency["V"] - reference.latency["V"] if both else None
        return pd.DataFrame({"biomarker": name} | interval(draws, "value") for name, draws in values.items())


def interval(values: np.ndarray | None, name: str, prefix: str = "") -> dict[str, float]:
    """Return an estimate, ``values[0]``, with the 95% spread of its noisy copies around it."""
    found = np.full(3, np.nan)
    if values is not None and np.isfinite(values[1:]).any():
        # Noise inflates a peak, and the copies hold it twice. So only their spread is used, not their centre.
        middle, low, high = np.nanpercentile(values[1:], [50, 2.5, 97.5])
        found = values[0] + np.array([0, low - middle, high - middle])
    return dict(zip([name, f"{prefix}low", f"{prefix}high"], found.tolist(), strict=True))


def find_waves(response: ArrayLike, latency_ms: ArrayLike, noise: ArrayLike) -> pd.DataFrame:
    """Return the waves I, III, V, Na, Pa, Nb, P1, N1 and P2 of a vertex-positive response.

    A wave is the largest peak in its window. It is ``present`` if it is larger than that of 99% of the
    noise draws, else ``absent``; or ``out of reach`` if the response is too short or too coarsely sampled.
    Its amplitude runs from the peak to the following trough. That is also the size of I, III and V; later
    waves are sized by their prominence.

    Parameters
    ----------
    response : array_like, shape (lags,)
        In µV.
    latency_ms : array_like, shape (lags,)
        From the sound's arrival at the ear.
    noise : array_like, shape (draws, lags)
        At least 100 examples of the estimate's error, such as averages with random signs.

    Returns
    -------
    DataFrame
        One row a wave: ``status``; ``latency_ms`` and ``amplitude_uv`` with 95% intervals, NaN unless present;
        ``size_uv`` and the ``floor_uv`` that it had to pass.
    """
    return Waves(response, latency_ms, noise).table()


def biomarkers(
    response: ArrayLike, latency_ms: ArrayLike, noise: ArrayLike, reference: tuple[ArrayLike, ArrayLike] | None = None
) -> pd.DataFrame:
    """Return wave I's amplitude, the I–III latency, and the amplitude ratios I/V, V/Na and I/P1.

    Parameters
    ----------
    response, latency_ms, noise
        As for `find_waves`.
    reference : pair of array_like, optional
        The response and as many noise draws of another condition, such as the first click or quiet. Adds the
        degradation from it: the share of wave V that is kept, and its delay.

    Returns
    -------
    DataFrame
        ``biomarker``, ``value``, and the 95% interval from ``low`` to ``high``. NaN if a wave is not present.
    """
    if reference is not None and np.shape(reference[1]) != np.shape(noise):
        raise InputError("The reference needs as many noise draws as the response.")
    other = None if reference is None else Waves(reference[0], latency_ms, reference[1])
    return Waves(response, latency_ms, noise).biomarkers(other)
