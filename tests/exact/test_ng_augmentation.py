"""The growth of ng-neighbourhoods."""

import numpy as np
import pytest

from routeproof.exact.relaxation.columns import Columns
from routeproof.exact.relaxation.ng_augmentation import augment_ng_neighbourhoods


@pytest.mark.parametrize(("most", "added"), [(2, [[2, 1], [3, 1]]), (1, [])])
def test_the_customers_on_a_cycle_remember_the_repeated_one_if_they_have_room(most, added):
    routes = Columns(np.array([[4, 1, 2, 3, 1, 0]], np.int16), np.zeros(1, np.int64), np.ones(1))
    neighbourhoods = np.eye(5, dtype=bool)
    assert augment_ng_neighbourhoods(neighbourhoods, routes, most) == bool(added)
    assert np.argwhere(neighbourhoods & ~np.eye(5, dtype=bool)).tolist() == added
    assert not augment_ng_neighbourhoods(neighbourhoods, routes, most)
