"""Walkers between walls have the law of the scheme, and reach the exact values as h falls."""

import math

import numpy as np
import pytest
from scipy import special, stats

from fracsweep.walkers import exit_cost, exit_points, positions
from fracsweep.walkers.costs import mean_draws
from tests.walkers.helpers import PASS, REJECT, Neighbours, chi_square, problem

MILLION = 10**6
UNIT = {"left_wall": -1, "right_wall": 1}


def recurrence(lat, factor=1.0):
    """The masses at t and the mass that [step, wall] takes, with mu times `factor`."""
    low, high = (wall.last_site for wall in lat.walls)
    j, rule, mu, beta = np.arange(low, high + 1), lat.stencil, lat.mu * factor, lat.equation.beta
    moves = mu * rule.weight(j[:, None] - j)
    tails = mu * np.array([rule.left.survival(j - low + 1), rule.right.survival(high - j + 1)])
    y, taken = np.zeros((lat.steps + 1, j.size)), np.zeros((lat.steps + 1, 2))
    y[0] = j == 0
    if lat.source:
        edges = lat.start + (np.arange(low, high + 2) - 0.5) * lat.h
        below = lat.source.cdf(edges.clip(lat.left_wall, lat.right_wall))
        y[0], taken[0] = np.diff(below), (below[0], 1 - below[-1])
    for side, end in (0, 0), (1, -1):
        if not lat.walls[side].absorbs:
            moves[end] += tails[side]
            y[0, end] += taken[0, side]
            tails[side] = taken[0, side] = 0
    c = -((-1.0) ** np.arange(1, lat.steps + 1)) * special.binom(beta, np.arange(1, lat.steps + 1))
    for n in range(1, lat.steps + 1):
        rest = 1 - c[:n].sum()
        y[n] = c[:n] @ y[n - 1 :: -1] + rest * y[0] + moves @ y[n - 1]
        taken[n] = c[:n] @ taken[n - 1 :: -1] + rest * taken[0] + tails @ y[n - 1]
    return y[-1], np.diff(taken, axis=0, prepend=0)


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ((1.5, 0.3, 1, 0.1, 0.6, 0.5), {"start": 0.2}),
        ((1.2, -0.4, 0.6, 0.125, 0.7, -0.4), {"scheme": "centered", "start": 0.3}),
        ((0.3, 0.1, 0.4, 0.1, 2.0), {"steps": 3000, "boundary": "reflecting-absorbing"}),
        ((0.7, 0, 0.8, 0.1, 1, 1), {"scheme": "gillis-weiss", "boundary": "reflecting"}),
        ((2, 0, 0.7, 0.2), {"scheme": Neighbours, "boundary": "absorbing-reflecting"}),
        ((1.5, 0, 0.7, 0.16, 0.5), {"initial": "gaussian", "width": 0.7, "start": 0.02}),
        ((1.1, 0.5, 1, 0.1), {"initial": "box", "width": 1.3, "boundary": "reflecting-absorbing"}),
    ],
)
def test_a_million_walkers_against_the_literal_recurrence(case, options):
    lat = problem(*case, **UNIT, **options)
    x = positions(lat, 0, 0, MILLION)[0]
    low, high = (wall.last_site for wall in lat.walls)
    j = np.nan_to_num(np.rint((x - lat.start) / lat.h), nan=high + 1).astype(int) - low
    counts = np.bincount(j, minlength=high - low + 2)
    right, wrong = recurrence(lat), recurrence(lat, 0.9)
    assert chi_square(counts, np.append(right[0], right[1].sum())) > PASS
    assert chi_square(counts, np.append(wrong[0], wrong[1].sum())) < REJECT
    if lat.boundary != "reflecting":
        time, place = exit_points(lat, 0, 0, MILLION)
        bins = np.nan_to_num(2 * np.rint(time / lat.tau) + (place > 0), nan=right[1].size)
        counts = np.bincount(bins.astype(int), minlength=right[1].size + 1)
        assert chi_square(counts, np.append(right[1], right[0].sum())) > PASS
        assert chi_square(counts, np.append(wrong[1], wrong[0].sum())) < REJECT


@pytest.mark.parametrize(
    ("alpha", "theta", "scheme"),
    [
        (1.5, 0.3, "grunwald"),
        (0.7, -0.3, "centered"),
        (0.8, 0, "gillis-weiss"),
        (1.2, 0.4, "stable"),
        (0.8, 0, "chechkin-gonchar"),
        (0.9, -0.3, "ctrw"),
    ],
)
def test_the_mean_exit_time_and_the_side_approach_the_exact_ones(alpha, theta, scheme):
    a, b, start, count = (alpha - theta) / 2, (alpha + theta) / 2, 0.5, 40_000
    mean = (1 - start) ** a * (1 + start) ** b / math.gamma(1 + alpha)
    right, errors = special.betainc(b, a, (1 + start) / 2), []
    for h in 1 / 4, 1 / 128:
        lat = problem(alpha, theta, 1, h, t=50, scheme=scheme, start=start, **UNIT)
        time, place = exit_points(lat, 0, 0, count)
        errors.append(time.mean() / mean - 1)
    # The error of chechkin-gonchar falls only about like h^0.7.
    assert abs(errors[1]) < max(abs(errors[0]) / 4, 4 / count**0.5)
    assert abs(errors[1]) < (0.08 if scheme == "chechkin-gonchar" else 0.025)
    assert (place > 0).mean() == pytest.approx(right, abs=0.015)


@pytest.mark.parametrize("scheme", ["centered", "stable", "ctrw"])
def test_waiting_leaves_the_side_alone_and_gives_the_survival_a_tail(scheme):
    lat = problem(0.9, 0.3, 0.5, 1 / 256, t=400, scheme=scheme, start=0.5, **UNIT)
    time, place = exit_points(lat, 0, 0, 40_000)
    gone = ~np.isnan(time)
    assert (place[gone] > 0).mean() == pytest.approx(special.betainc(0.6, 0.3, 0.75), abs=0.02)
    mean = 0.5**0.3 * 1.5**0.6 / math.gamma(1.9)
    assert 1 - gone.mean() == pytest.approx(mean / 400**0.5 / math.gamma(0.5), rel=0.15)


@pytest.mark.parametrize(("alpha", "rate"), [(0.5, 0.970165419), (1, 1.157773884)])
def test_the_slowest_decay_rate(alpha, rate):
    lat = problem(alpha, 0, 1, 1 / 100, t=50, scheme="centered", tau=0.004, **UNIT)
    time = exit_points(lat, 0, 0, 150_000)[0]
    assert 1 / (time[time > 1.5] - 1.5).mean() == pytest.approx(rate, rel=0.025)


def test_the_steady_state_between_reflecting_walls():
    def distance(h, a, b):
        lat = problem(1.4, 0.3, 1, h, t=5, boundary="reflecting", **UNIT)
        x, grid = positions(lat, 0, 0, 10_000)[0], np.linspace(-0.75, 0.75, 7) + h / 2
        return abs((x[:, None] < grid).mean(0) - stats.beta.cdf((1 + grid) / 2, a, b)).max()

    assert distance(1 / 64, 0.55, 0.85) < 0.02 < distance(1 / 4, 0.55, 0.85)
    assert distance(1 / 16, 0.85, 0.55) > 0.1


@pytest.mark.parametrize(("beta", "scheme"), [(1, "grunwald"), (0.5, "centered"), (0.5, "ctrw")])
@pytest.mark.parametrize("wall", [{"left_wall": -1}, {"right_wall": 1}])
def test_the_survival_by_one_wall(beta, scheme, wall):
    """It falls like t^(-beta rho), with rho the chance of being on the wall's side of 0."""
    lat = problem(1.5, 0.3, beta, 0.5, t=400 ** (1 / beta), scheme=scheme, **wall)
    time = exit_points(lat, 0, 0, 60_000)[0]
    early, late = (1 - (time <= t).mean() for t in (40 ** (1 / beta), lat.t))
    rho = 0.6 if "left_wall" in wall else 0.4
    assert math.log10(early / late) == pytest.approx(rho, abs=0.04)


@pytest.mark.parametrize(
    ("drift", "options"),
    [
        (0, UNIT),
        (30, UNIT),
        (0, {"left_wall": -0.2}),
        (-5, {"left_wall": -0.2}),
        (0, {**UNIT, "boundary": "reflecting-absorbing"}),
    ],
)
def test_an_absorbed_walker_stops_costing(drift, options):
    lat = problem(1.5, 0.2, 1, 0.05, drift=drift, t=200, **options)
    steps = np.nan_to_num(exit_points(lat, 0, 0, 4000)[0], nan=lat.t).mean() / lat.tau
    assert 1 / 3 < mean_draws(lat, lat.t) / steps < 3
    assert exit_cost(lat) < exit_cost(problem(1.5, 0.2, 1, 0.05, t=200, left_wall=-1e6)) / 5
