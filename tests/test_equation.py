import math

import numpy as np
import pytest

import fracsweep as fs


@pytest.mark.parametrize("hundredths", range(1, 201))
def test_the_edge_is_one_point_however_it_is_spelt(hundredths):
    alpha, typed = hundredths / 100, min(hundredths, 200 - hundredths) / 100
    for sign in (1, -1):
        edge = fs.Equation.from_skew(alpha, sign)
        assert edge == fs.Equation(alpha, sign * typed)
        assert edge == fs.Equation(alpha, sign * min(alpha, 2 - alpha))
        assert edge.theta == sign * typed
        assert {edge.a, edge.mirror.a} & {0.0, 1.0}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((0,), "0 < alpha <= 2"),
        ((2.1,), "alpha=2.1"),
        ((1.5, 0.5000001), "= 0.5"),
        ((2, 1e-9), "diamond"),
        ((1.5, 0, 1.01), "0 < beta <= 1"),
        ((math.nan,), "not finite"),
        (("1.5",), "not a number"),
        ((True,), "not a number"),
    ],
)
def test_bad_parameters_name_the_range(arguments, words):
    with pytest.raises(ValueError, match=words):
        fs.Equation(*arguments)


def test_spellings_of_a_number_are_equal():
    assert repr(fs.Equation(np.int64(1), -0.0, np.array(1.0))) == repr(fs.Equation(1.0))
    assert fs.Equation(1.5, -0.5).rho == pytest.approx(2 / 3)
    assert fs.Equation.from_skew(1.3, 0.5).theta == 0.35
