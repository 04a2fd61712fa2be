"""The compiled inner loop of fuzzy entropy.

Four things make it fast: each pair of templates is visited once; lengths m and m + 1 share one pass;
m and n are compile-time constants; and the exponential is a polynomial that the compiler can vectorise.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numba import njit
from numpy.polynomial import Chebyshev, Polynomial

# 2**f on [-0.5, 0.5], highest power first, with a relative error under 1e-10.
_EXP2 = tuple(Chebyshev.interpolate(np.exp2, 7, domain=[-0.5, 0.5]).convert(kind=Polynomial).coef[::-1])
FLOOR = 900.0  # similarities stop at 2**-900, clear of the slow subnormal numbers


@njit(inline="always")
def _half_to_the(t: float) -> float:
    """2**-t for t >= 0: the fraction by polynomial, the whole part written into the exponent bits."""
    t = min(t, FLOOR)
    whole = np.rint(t)
    value = 0.0
    for coefficient in _EXP2:
        value = value * (whole - t) + coefficient
    bits = np.float64(2.0**52 + 1023 - whole).view(np.int64) << 52
    return value * np.int64(bits).view(np.float64)


@njit(inline="always")
def _templates(x: np.ndarray, length: int, count: int) -> np.ndarray:
    """Mean-free templates as columns, stored twice over so that a shifted index wraps around."""
    out = np.empty((length, 2 * count))
    for i in range(count):
        mean = 0.0
        for k in range(length):
            mean += x[i + k] / length
        for k in range(length):
            out[k, i] = out[k, count + i] = x[i + k] - mean
    return out


@cache
def similarity_kernel(m: int, n: float) -> Callable[[np.ndarray, float], np.ndarray]:
    """Compile ``f(signals, r)``: each row's mean similarity at lengths m and m + 1, shape (2, rows)."""
    distinct = 1 if m == 2 else m  # a mean-free pair is (a, -a): one coordinate says it all

    def kernel(signals: np.ndarray, r: float) -> np.ndarray:
        sums = np.empty((2, len(signals)))
        count = signals.shape[1] - m
        for row in range(len(signals)):
            x = signals[row] * (np.log2(np.e) / r) ** (1 / n)  # now exp(-d**n / r) is 2**-(d**n)
            short, long = _templates(x, m, count), _templates(x, m + 1, count)
            alike_short = alike_long = 0.0
            # Pairing i with i + shift around a circle meets every pair once, in loops of one length.
            for shift in range(1, count // 2 + 1):
                for i in range(np.uint64(shift if 2 * shift == count else count)):
                    j = i + np.uint64(shift)  # unsigned, or numba tests for negative indices
                    d_short = d_long = 0.0
                    for k in range(distinct):
                        d_short = max(d_short, abs(short[k, i] - short[k, j]))
                    for k in range(m + 1):
                        d_long = max(d_long, abs(long[k, i] - long[k, j]))
                    alike_short += _half_to_the(d_short**n)
                    alike_long += _half_to_the(d_long**n)
            sums[0, row], sums[1, row] = alike_short, alike_long
        return sums / (count * (count - 1) / 2)

    # numba names compiled code after the function, and mixes up cached versions that share a name.
    kernel.__qualname__ = f"kernel_m{m}_n{n}".replace(".", "_")
    return njit(kernel, cache=True, nogil=True, fastmath=True, error_model="numpy")
