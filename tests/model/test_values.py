"""Validation of weights and capacities."""

from decimal import Decimal

import numpy as np
import pytest

from matchstore import InputError
from matchstore.model.values import capacity, weight, weights


def test_weights_become_integer_millionths_singly_and_in_arrays():
    given = [0, -1, 0.1, 0.123456, 1e9, -999_999_999.999999, np.float32(0.5), Decimal("2.5")]
    expected = [0, -(10**6), 10**5, 123_456, 10**15, 1 - 10**15, 500_000, 2_500_000]
    assert list(map(weight, given)) == weights(given).tolist() == expected
    assert weights(np.array(given, float)).tolist() == expected


@pytest.mark.parametrize("bad", [float("nan"), float("inf"), 10**9 + 1, -(10**400), "x", None])
def test_a_bad_weight_is_refused_with_its_update_number(bad):
    with pytest.raises(InputError, match=r"^Update 2: The weight"):
        weights(np.array([1, bad], object))


@pytest.mark.parametrize("convert", [weight, lambda w: weights([1, w])])
def test_a_weight_that_rounds_to_zero_is_a_warning(convert):
    with pytest.warns(UserWarning, match="rounds to 0"):
        convert(1e-9)


@pytest.mark.parametrize("bad", [-1, 2**31, 1.0, True])
def test_a_bad_capacity_is_refused(bad):
    with pytest.raises(InputError, match="capacity"):
        capacity(bad)
