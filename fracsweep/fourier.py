"""y_j = (1/π) Re ∫₀^π ŷ(κ) e^{−iκj} dκ on the infinite lattice.

A plain FFT would wrap heavy tails round. Here [0, π] is cut into equal Gauss panels, and a panel
is halved until it resolves ŷ. Across one panel e^{−iκj} is a polynomial to rounding, so the parts
hand their weight back to the panel's own nodes, and the sum over panels is an ordinary FFT.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy import fft

from fracsweep.errors import InputError

_ORDER = 16
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_COEFFICIENTS = legendre.legvander(_NODES, _ORDER - 1) * np.outer(_WEIGHTS, np.arange(_ORDER) + 0.5)
_BATCH = 4096  # panels evaluated together
_MOST_PARTS = 2**22
_DEPTH_AT_ZERO, _DEPTH_AT_PI = 64, 36

Transform = Callable[[NDArray[np.float64]], NDArray[np.complex128]]


def _first_parts(panels: int) -> NDArray[np.float64]:
    """Rows (panel, start, width) in panel units. A peak at 0 or π may hide between any nodes."""
    down = 0.5 ** np.arange(1, _DEPTH_AT_ZERO + 1)
    up = down[:_DEPTH_AT_PI]
    inner = np.arange(1.0, panels - 1)
    return np.concatenate(
        [
            np.column_stack([0 * down, down, down]),
            [[0, 0, down[-1]], [panels - 1, 1 - up[-1], up[-1]]],
            np.column_stack([0 * up + panels - 1, 1 - 2 * up, up]),
            np.column_stack([inner, 0 * inner, 0 * inner + 1]),
        ]
    )


def invert(transform: Transform, reach: int) -> NDArray[np.float64]:
    """y_j for |j| ≤ reach, given ŷ as a function on (0, π]."""
    panels = fft.next_fast_len(max(reach, 16))
    weight = np.zeros((panels, _ORDER), dtype=complex)
    queue, halved = [_first_parts(panels)], 0
    while queue:
        parts = queue.pop()
        if len(parts) > _BATCH:
            queue.extend(parts[i : i + _BATCH] for i in range(0, len(parts), _BATCH))
            continue
        panel, start, width = parts.T
        place = start[:, None] + width[:, None] * (_NODES + 1) / 2
        values = transform((math.pi / panels * (panel[:, None] + place)).ravel())
        values = values.reshape(place.shape)
        rough = np.abs(np.einsum("pn,nc->pc", values, _COEFFICIENTS[:, -2:])).sum(axis=1)
        good = (rough < 1e-10) | (rough * width / panels < 1e-18)

        values *= _WEIGHTS * (width[:, None] / (2 * panels))
        whole, part = good & (width == 1), good & (width < 1)
        weight[panel[whole].astype(int)] = values[whole]
        basis = legendre.legvander(2 * place[part] - 1, _ORDER - 1)
        moments = np.einsum("pn,pnc->pc", values[part], basis)
        np.add.at(weight, panel[part].astype(int), np.einsum("pc,nc->pn", moments, _COEFFICIENTS))

        if not good.all():
            left = parts[~good] * [1, 1, 0.5]
            right = left + np.outer(left[:, 2], [0, 1, 0])
            queue.append(np.concatenate([left, right]))
            halved += 2 * len(left)
            if halved > _MOST_PARTS:
                raise InputError(
                    "the mass drifts over millions of cells, too far to resolve; raise h or lower t"
                )

    j = np.arange(-reach, reach + 1)
    mass = np.zeros(j.size)
    for node, column in zip(_NODES, weight.T, strict=True):
        phase = j * (math.pi / panels * (node + 1) / 2)
        total = fft.fft(column, 2 * panels)[j]
        mass += total.real * np.cos(phase) + total.imag * np.sin(phase)
    return mass
