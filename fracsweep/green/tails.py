"""The tails and quantiles of the whole law, put together from its two halves."""

import numpy as np

from fracsweep.arrays import Floats
from fracsweep.green.arrays import by_sign
from fracsweep.green.half import Half


def below(left: Half, right: Half, x: Floats) -> Floats:
    """P(X ≤ x). With the halves swapped, and at −x, it is P(X > x)."""
    return by_sign(x, left.outer, left.mass, lambda x: left.mass + right.inner(x))


def log_below(left: Half, right: Half, x: Floats) -> Floats:
    """log P(X ≤ x), from the smaller of the two tails, which has all its digits."""
    above = below(right, left, -x)
    out = np.log1p(0.0 - above)
    small = above > 0.5
    out[small] = by_sign(
        x[small],
        left.log_outer,
        left.log_mass,
        lambda x: np.logaddexp(left.log_mass, right.log_inner(x)),
    )
    return out


def quantile(first: Half, second: Half, q: Floats, sign: float) -> Floats:
    """The point with mass q before it. `first` is the left half or, if sign < 0, the right."""
    valid = (q >= 0) & (q <= 1)
    out = np.where(valid, 0.0, np.nan)
    # Above ½ the exact 1 − q is compared with the smaller mass, which has all its digits.
    past = q - first.mass if first.mass <= 0.5 else second.mass - (1 - q)
    past[q == 0.5] = second.surplus  # a small θ is lost in the rounding of either mass
    before, after = np.flatnonzero(valid & (past < 0)), np.flatnonzero(valid & (past > 0))
    out[before] = -sign * first.quantile(-past.take(before), q.take(before))
    out[after] = sign * second.quantile(past.take(after), 1 - q.take(after))
    return out
