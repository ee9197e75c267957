import numpy as np

from routeproof.instances.paths import shortest_from_depot

# Nodes 0 and 1 are depots. From 1 to 3, it is 9 directly, 2 through depot 0, and 2 + 3 through customer 2.
LENGTHS = np.array([[0, 1, 9, 1], [1, 7, 2, 9], [9, 9, 0, 3], [9, 9, 9, 0]], dtype=float)


def test_a_path_passes_through_customers_but_not_depots():
    assert shortest_from_depot(LENGTHS, 1, 2).tolist() == [1, 0, 2, 5]


def test_only_the_customers_on_the_way_add_their_stay():
    assert shortest_from_depot(LENGTHS, 1, 2, np.array([0, 0, 1.5, 50])).tolist() == [1, 0, 2, 6.5]
