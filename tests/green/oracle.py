"""The Mellin-Barnes integral (3.3) in mpmath. It shares no formula with the package's method."""

import mpmath as mp

DIGITS = 60


def exact(eq, x):
    """log pdf, log cdf and log sf at x != 0 and t = 1, taking the floats as exact numbers."""
    side = eq if x > 0 else eq.mirror
    with mp.workdps(DIGITS):
        alpha, theta, beta = mp.mpf(side.alpha), mp.mpf(side.theta), mp.mpf(side.beta)
        if 0 in (side.a_gap, side.mirror.a_gap):
            theta = mp.sign(theta) * (2 - alpha)  # the float is only the rounded edge
        a = (alpha - theta) / 2
        density, inner, outer = _half(alpha, a, beta, mp.mpf(abs(x))) if a else (0, 0, 0)
        tails = (1 - a / alpha) + inner, outer
        return tuple(float(mp.log(v)) for v in (density, *(tails if x > 0 else tails[::-1])))


def _half(alpha, a, beta, x):
    log_y, rho = alpha * mp.log(x), a / alpha
    light, flat = a == 1, a == alpha and beta == 1

    def term(z):
        """E[X^(alpha z); X > 0] x^(-alpha z), by (3.5)."""
        if flat:
            moment = mp.gamma(1 - z) * mp.rgamma(1 - alpha * z)
        else:
            moment = mp.gamma(1 + alpha * z) * mp.rgamma(1 + beta * z) / alpha
            moment *= 1 if light else mp.sinpi(a * z) / mp.sinpi(z)
        return moment * mp.exp(-z * log_y)

    start = width = mp.mpf(0.5)
    if light or flat:  # through the saddle, or the answer would drown in rounding
        size = mp.exp((log_y - alpha * mp.log(alpha) + beta * mp.log(beta)) / (alpha - beta))
        if size * abs(alpha - beta) > 2:
            start, width = size if light else -size, mp.sqrt(size / abs(alpha - beta))
    density, tail = _integrate(term, start, width)
    inner, outer = (rho - tail, tail) if start > 0 else (-tail, rho + tail)
    return density * alpha / x, inner, outer


def _integrate(term, start, width):
    """(1/2 pi i) times the integrals of term and term/z, upwards along a hyperbola."""

    def node(u, bend):
        z = start + width * (1j * mp.sinh(u) + bend * (mp.cosh(u) - 1))
        value = term(z) * width * (mp.cosh(u) - 1j * bend * mp.sinh(u)) / mp.pi
        return mp.matrix([value, value / z])

    def reach(bend):
        """Where this contour's integrand has died out, unless it grows first."""
        peak = abs(node(0, bend)[0])
        for u in range(1, 50):
            size = abs(node(u, bend)[0]) / peak
            if size < mp.mpf(10) ** (10 - DIGITS):
                return u
            if size > 1e17:
                break
        return 1000

    end, bend = min((reach(bend), bend) for bend in (0, 0.4, -0.4))
    step = mp.mpf(1) / 4
    total = sum((node(k * step, bend) for k in range(1, 4 * end)), node(0, bend) / 2) * step
    while step > 1e-3:
        step /= 2
        fresh = [node(k * step, bend) for k in range(1, int(end / step), 2)]
        before, total = total, total / 2 + sum(fresh[1:], fresh[0]) * step
        if all(abs(before[i].real / total[i].real - 1) < 1e-14 for i in (0, 1)):
            return total[0].real, total[1].real
    raise ArithmeticError("the oracle did not converge")
