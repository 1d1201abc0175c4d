"""The root finder."""

import numpy as np
import pytest
from pytest import approx

from stand.stats import roots


def root(function, first, second):
    return roots.between(lambda x, _: function(x), np.array([first], dtype=float), np.array([second], dtype=float))[0]


def test_each_row_solves_its_own_equation():
    squares = np.array([4.0, 2, 1e6])
    solved = roots.between(lambda x, rows: x**2 - squares[rows], np.zeros(3), np.full(3, 2000.0))
    assert solved == approx([2, 2**0.5, 1000], rel=1e-11)


def test_the_ends_may_come_in_either_order():
    assert root(lambda x: x**3 - 8, 5, 0) == approx(2)


@pytest.mark.parametrize("ends", [(2, 5), (0, 2)])
def test_an_end_may_be_the_root(ends):
    assert root(lambda x: x - 2, *ends) == 2


def test_no_crossing_gives_no_root():
    assert np.isnan(root(lambda x: x + 1, 0, 5))


def test_a_jump_is_found():
    assert root(lambda x: np.where(x < 0.3, -1e-6, 1e6), 0, 1) == approx(0.3, rel=1e-11)
