"""Solutions to lab 1."""

import math

from checks import check
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform


def count_links(points, radio_range):
    return int((pdist(points) <= radio_range).sum())


def expected_degree(nodes, radio_range, side):
    # Two nodes differ by (dx, dy) with density (1 - |dx|)(1 - |dy|), in units of the side.
    # Its integral over a disc of radius r <= 1 is:
    r = radio_range / side
    return (nodes - 1) * (math.pi * r**2 - 8 * r**3 / 3 + r**4 / 2)


def critical_range(points):
    # Nothing shorter than the tree's longest edge joins the two parts that this edge joins.
    return minimum_spanning_tree(squareform(pdist(points))).max()


check("1a", count_links)
check("1b", expected_degree)
check("1c", critical_range)
