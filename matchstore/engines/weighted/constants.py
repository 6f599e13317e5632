"""The constants that the weighted engine's modules share."""

from matchstore.engines.scale import MAX_WEIGHT

NONE = -1  # in place of a vertex, an arc or a node

# The graph's first vertices are dummies (see dummies.py). The caller's vertex v is v + DUMMIES.
DUMMIES = 4
DUMMY_WEIGHT = 2 * MAX_WEIGHT  # as stored: no real edge gains more
MOST_CREDIT = 2**26  # the most work that counts towards switching a dummy on

# The label of an outermost node. In a search, its prices fall at this rate as the clock advances.
ODD, UNLABELLED, EVEN = -1, 0, 1
EXCLUDED = 2  # a vertex that no search may use: it is held, or a dummy that is switched off
