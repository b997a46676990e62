"""The transition law between walls, transcribed as plainly as it can be."""

import numpy as np


def jump_matrix(lattice, stencil=None):
    """W over (left wall, sites, right wall): column i says where mass at i goes."""
    left, right = lattice.walls
    stencil = stencil or lattice.stencil
    sites = np.arange(right.last_site - left.last_site + 1)
    matrix = np.zeros((sites.size + 2, sites.size + 2))
    matrix[1:-1, 1:-1] = stencil.weight(sites[:, None] - sites)
    matrix[0 if left.absorbs else 1, 1:-1] += stencil.left.survival(sites + 1)
    matrix[-1 if right.absorbs else -2, 1:-1] += stencil.right.survival(sites.size - sites)
    return matrix


def first_state(lattice):
    left, right = lattice.walls
    sites = np.arange(left.last_site, right.last_site + 1)
    state = np.zeros(sites.size + 2)
    if lattice.source is None:
        state[1:-1] = sites == 0
        return state
    x, cdf = lattice.start + sites * lattice.h, lattice.source.cdf
    low = cdf(np.maximum(x - lattice.h / 2, lattice.left_wall))  # what lies beyond a wall has left
    high = cdf(np.minimum(x + lattice.h / 2, lattice.right_wall))
    state[1:-1] = high - low
    state[0 if left.absorbs else 1] += low[0]
    state[-1 if right.absorbs else -2] += lattice.source.mass - high[-1]
    return state


def stepped_between_walls(lattice, stencil=None):
    """y(n+1) = b_n y(0) + Σ c_k y(n+1−k) + μWy(n), over (step, place)."""
    beta, steps = lattice.equation.beta, lattice.steps
    matrix = lattice.mu * jump_matrix(lattice, stencil)
    c, b = np.zeros(steps + 1), np.ones(steps + 1)
    for k in range(1, steps + 1):
        c[k] = b[k - 1] * beta / k
        b[k] = b[k - 1] - c[k]
    y = np.zeros((steps + 1, len(matrix)))
    y[0] = first_state(lattice)
    for n in range(steps):
        y[n + 1] = b[n] * y[0] + c[n:0:-1].copy() @ y[1 : n + 1] + matrix @ y[n]
    return y
