"""The implicit steppers, written out step by step."""

import math

import numpy as np
from scipy import linalg


def coefficients(stepper, beta, count):
    if stepper == "l1":
        d = [((k + 1) ** (1 - beta) - (k ** (1 - beta) if k else 0)) for k in range(count)]
        return np.diff(d, prepend=0) / math.gamma(2 - beta)
    base = {"implicit": [1, -1], "bdf2": [1.5, -2, 0.5]}[stepper]
    g = [base[0] ** beta]  # Miller's recurrence for a power of a polynomial
    for n in range(1, count):
        terms = (((beta + 1) * k - n) * base[k] * g[n - k] for k in range(1, min(n + 1, len(base))))
        g.append(sum(terms) / (n * base[0]))
    return np.array(g)


def stepped(stepper, beta, steps, first, apply, solve):
    """y(steps), where `apply(y)` is μWy and `solve(c, b)` is (c − μW)⁻¹b."""
    g = coefficients(stepper, beta, steps + 1)
    u, source = np.zeros((steps + 1, first.size), dtype=first.dtype), apply(first)
    for n in range(1, steps + 1):
        factor = 1.5 if stepper == "bdf2" and n == 1 else 1
        u[n] = solve(
            g[0], factor * source - g[n - 1 : 0 : -1].copy() @ u[1:n] if n > 1 else factor * source
        )
    return first + u[steps]


def with_matrix(stepper, beta, steps, first, matrix):
    factors = linalg.lu_factor(coefficients(stepper, beta, 1)[0] * np.eye(first.size) - matrix)
    return stepped(
        stepper, beta, steps, first, matrix.dot, lambda _, b: linalg.lu_solve(factors, b)
    )


def l1_stepped(weight, beta, mu, steps, reach):
    """On the sites |j| <= reach, with one Toeplitz matrix that is factorised once."""
    column, row = ([mu * weight(sign * k) for k in range(2 * reach + 1)] for sign in (1, -1))
    first = (np.arange(-reach, reach + 1) == 0) * 1.0
    return with_matrix("l1", beta, steps, first, linalg.toeplitz(column, row))
