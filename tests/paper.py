"""Plain transcriptions of the paper, which tests and benchmarks compare the package with."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import binom

# alpha, theta, beta, mu_max as printed, h_S, h_H, tau_H; the two misprints are mended.
TABLE_I = [
    (2, 0, 1, 0.50, 0.07, 0.25, 0.025),
    (1.75, 0, 1, 0.53, 0.047, 0.33, 0.02),
    (1.75, -0.25, 1, 0.57, 0.045, 0.33, 0.02),
    (1.5, 0, 1, 0.47, 0.03, 0.2, 0.01),
    (1.5, -0.5, 1, 0.67, 0.024, 0.2, 0.01),
    (2, 0, 0.75, 0.37, 0.17, 0.25, 0.005),
    (2, 0, 0.5, 0.25, 0.47, 0.5, 0.0025),
    (1.5, 0, 0.5, 0.24, 0.38, 0.5, 0.005),
    (1.5, -0.5, 0.5, 0.33, 0.3, 0.5, 0.005),
]


def reference(name):
    """One of the high-precision tables in tests/data."""
    return pd.read_csv(Path(__file__).parent / "data" / name)


def grunwald_weight(alpha, theta, k):
    """w_k = (p_k - [k = 0])/mu from (4.7), (4.16a-c) and (A.4), with the drift of (4.14)."""
    n, sign = abs(k), 1 if k > 0 else -1
    if alpha == 2:
        return {0: -2.0, 1: 1.0}.get(n, 0.0)
    if alpha == 1:
        cos, sin = np.cos(theta * np.pi / 2), np.sin(theta * np.pi / 2)
        if k == 0:
            return -2 / np.pi * cos - abs(sin)
        return cos / (np.pi * n * (n + 1)) + abs(sin) * (k == -np.sign(theta))
    c = {s: np.sin((alpha - s * theta) * np.pi / 2) / np.sin(alpha * np.pi) for s in (1, -1)}
    if alpha < 1:
        return -(c[1] + c[-1]) if k == 0 else (-1) ** (n + 1) * binom(alpha, n) * c[sign]
    if k == 0:
        return alpha * (c[1] + c[-1])
    if n == 1:
        return -(binom(alpha, 2) * c[sign] + c[-sign])
    return (-1) ** n * binom(alpha, n + 1) * c[sign]


def memory(beta, steps):
    """c_k and b_k of (5.5), for k = 0 .. steps; c_0 is 0."""
    k = np.arange(steps + 1)
    signed = (-1.0) ** k * binom(beta, k)
    return np.where(k > 0, -signed, 0), np.cumsum(signed)


def transition_law(weight, beta, mu, steps, reach):
    """y_j(steps) for |j| <= reach by (4.15) and (5.8). Mass that leaves the range is dropped."""
    j = np.arange(-reach, reach + 1)
    w = np.array([weight(k) for k in range(-2 * reach, 2 * reach + 1)])
    size = 1 << (6 * reach).bit_length()
    w_hat = np.fft.rfft(w, size)
    c, b = memory(beta, steps)
    y = np.zeros((steps + 1, j.size))
    y[0] = j == 0
    for n in range(steps):
        jumps = np.fft.irfft(w_hat * np.fft.rfft(y[n], size), size)[2 * reach : 4 * reach + 1]
        y[n + 1] = b[n] * y[0] + c[n:0:-1].copy() @ y[1 : n + 1] + mu * jumps
    return y[steps]
