"""Paths, positions and exits tell one story about a walker, and it is the documented stream's."""

import itertools

import numpy as np
import pytest

import fracsweep as fs
from fracsweep.walkers import exit_points, exits, positions, sample_paths
from tests.walkers.helpers import Neighbours, problem
from tests.walkers.pins import CLOCKED_PINS, clocked_digests
from tests.walkers.stream import Stream

same = np.testing.assert_array_equal
UNIT = {"left_wall": -1, "right_wall": 1}
CLOUD = {"initial": "gaussian", "width": 0.6, "start": 0.1}

ABSORBED = [
    problem(1.5, 0.3, 1, 0.02, 0.7, 0.5, start=0.3, **UNIT),
    problem(1.2, -0.2, 0.5, 0.13, t=np.pi, scheme="centered", **UNIT, **CLOUD),
    problem(0.4, 0, 0.7, 1e-4, t=3, scheme="gillis-weiss", right_wall=2),
    problem(0.5, 0.1, 0.9, 1e-4, t=2, boundary="reflecting-absorbing", **UNIT, **CLOUD),
    problem(2, 0, 0.8, 0.2, scheme=Neighbours, left_wall=-0.5),
    problem(1.5, 0, 0.1, 0.45, steps=2**62, **UNIT),
    problem(1.3, 0.4, 1, 0.02, scheme="stable", **UNIT, **CLOUD),
    problem(0.8, 0, 0.4, 0.01, scheme="chechkin-gonchar", left_wall=-0.3),
    problem(1.5, 0.2, 0.6, 0.05, 0.8, scheme="ctrw", **UNIT, **CLOUD),
]
KEPT = [
    problem(1.5, 0.3, 0.5, 0.01, 0.7, -2, start=-3.1, memory="wait"),
    problem(0.6, 0.1, 1, 1e-4, drift=0.5, boundary="reflecting", **UNIT, **CLOUD),
    problem(0.5, 0, 0.8, 1e-4, boundary="reflecting", left_wall=-0.01),
    problem(1.2, 0.3, 0.6, 0.02, scheme="stable", memory="wait", **CLOUD),
    problem(1.5, 0, 1, 0.05, **CLOUD),
    problem(1.5, 0, 0.6, 0.05, scheme="ctrw", **CLOUD),
]
RETURNING = [problem(1.5, 0, 0.6, 0.1, **CLOUD), problem(1.5, 0, 0.6, 0.1, drift=1, start=7.7)]


@pytest.mark.parametrize("lat", ABSORBED + KEPT)
def test_walkers_equal_the_transcription(lat):
    plain, first, count = Stream(lat, 3), 2**40 + 5, 12 if lat in ABSORBED else 2
    time, x = sample_paths(lat, 3, first, count, 200)
    marks = time if lat.steps is None else lat.step_numbers(time)
    tolerance = 0 if lat.on_lattice else 1e-9
    ends = []
    for walker, line in enumerate(x, first):
        clocks, places, gone = plain.history(walker)
        ends.append(
            [clocks[-1] * (lat.tau if lat.steps else 1), places[-1]] if gone else [np.nan] * 2
        )
        places[-1] = np.nan if gone else places[-1]
        expected = places[np.searchsorted(clocks, marks, "right") - 1]
        np.testing.assert_allclose(line, expected, rtol=tolerance, atol=tolerance)
    if lat in ABSORBED:
        np.testing.assert_allclose(exit_points(lat, 3, first, count), np.transpose(ends), rtol=1e-9)


def test_the_papers_walk_starts_at_its_draw_too():
    lat = RETURNING[0]
    plain = Stream(lat, 3)
    expected = [lat.start + (plain.origin(i) + plain.path(i)) * lat.h for i in range(3)]
    same(sample_paths(lat, 3, 0, 3, 10**6)[1], expected)


def test_pinned_walkers():
    assert clocked_digests() == CLOCKED_PINS


@pytest.mark.parametrize("lat", ABSORBED + KEPT + RETURNING)
def test_chunks_and_instants_change_nothing(lat):
    whole = fs.paths(lat, 40, seed=2, first=9, points=None if (lat.steps or 0) < 10**5 else 999)
    some = whole[:, (np.array([1, 0, 0.3, 0.3, 0.01]) * (whole.time.size - 1)).astype(int)]
    cuts = itertools.pairwise([9, 10, 10, 43, 49])
    same(np.hstack([positions(lat, 2, a, b - a, some.time) for a, b in cuts]).T, some)
    same(positions(lat, 2, 9, 40, some.time[-1])[0], some[:, -1])
    same(positions(lat, 2, 9, 40, 0)[0], whole[:, 0])


@pytest.mark.parametrize("lat", ABSORBED)
def test_a_position_is_nan_exactly_from_the_exit_time_on(lat):
    time, place = exit_points(lat, 1, 0, 300)
    gone = ~np.isnan(time)
    assert gone.any() and not gone.all()
    same(np.isnan(place), ~gone)
    before = np.nextafter(time[gone], 0) if lat.steps is None else time[gone] - lat.tau
    times = [0, lat.t, *before.clip(0), *time[gone]]
    instants, x = lat.instants(times), positions(lat, 1, 0, 300, times)
    same(np.isnan(x), time <= instants[:, None])
    if (lat.steps or 0) <= 2**50:  # beyond, `instants` may move an instant to the next float
        same(instants[-gone.sum() :], time[gone])
    left, right = lat.left_wall or -np.inf, lat.right_wall or np.inf
    assert left < np.nanmin(x) and np.nanmax(x) < right
    assert ((place <= left) | (place >= right))[gone].all()


def test_an_exit_on_a_wall_is_not_rounded_to_its_inside():
    assert 3 * 0.3 < 0.9
    place = exit_points(problem(2, 0, 1, 0.3, t=99, left_wall=-0.9, right_wall=0.9), 0, 0, 50)[1]
    same(abs(place), 0.9)


def test_a_walker_stops_at_its_exit_however_late_t_is():
    lat = problem(1.5, 0, 1, 0.1, t=1e15, **UNIT)
    assert exit_points(lat, 0, 0, 100)[0].max() < 20 and fs.walk(lat, 100).isnull().all()


@pytest.mark.parametrize("scheme", ["grunwald", "stable", "ctrw"])
def test_long_calls_resume_where_they_left_off(scheme):
    lat = problem(1.5, 0, 0.9, 2e-4, scheme=scheme, left_wall=-5)
    same(positions(lat, 0, 0, 12), np.hstack([positions(lat, 0, i, 3) for i in (0, 3, 6, 9)]))


def test_labels():
    lat = ABSORBED[0]
    found = exits(lat, 20, seed=4, first=7)
    same(found.walker, np.arange(7, 27))
    same([found.exit_time, found.exit_position], exit_points(lat, 4, 7, 20))
    assert found.attrs == fs.walk(lat, 1, seed=4).attrs
    assert exits(lat, 0).sizes == {"walker": 0}


@pytest.mark.parametrize(
    ("lat", "walkers", "words"),
    [
        (KEPT[0], 1, "absorbing wall"),
        (KEPT[1], 1, "absorbing wall"),
        (ABSORBED[0], -1, "walkers=-1"),
        (ABSORBED[0], 1e15, "GB"),
        (fs.Equation(1.5), 1, "not a Lattice"),
    ],
)
def test_refusals(lat, walkers, words):
    with pytest.raises(fs.InputError, match=words):
        exits(lat, walkers)
