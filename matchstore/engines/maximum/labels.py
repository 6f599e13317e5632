"""The labels and the record that the alternating forest keeps for each vertex."""

import ctypes

import numpy as np

# A vertex's label. EVEN and ODD give the parity of its alternating path to the root. An UNLABELLED
# vertex is matched and in no tree. A HELD vertex is excluded from the search.
UNLABELLED, EVEN, ODD, HELD = range(4)

# The values of `Forest.reachable`, which says where a vertex may have a scanned even neighbour
# other than its parent and its mate. Such a neighbour could become its parent if it leaves its
# tree. The value may overestimate, but never underestimates.
FROM_NOWHERE, FROM_OWN_TREE, FROM_ANY_TREE = range(3)

NONE = -1


class Node(ctypes.Structure):
    """A vertex's record of 32 bytes, which forest.pxd declares as a C struct.

    For a vertex that is in no tree, only `mate` is meaningful.
    """

    mate: int
    root: int
    parent: int  # its even neighbour if it joined the tree as odd, and otherwise its mate
    base: int  # the union-find parent, which leads to the base of the outermost blossom
    # For an odd vertex that became even, the endpoints of the *bridge*: the edge that closed its
    # blossom. `bridge_near` is the one on its side of the cycle, and is NONE for other vertices.
    bridge_near: int
    bridge_far: int
    next: int  # the vertices of a tree form a linked list that starts at the root
    previous: int

    _fields_ = tuple(
        (name, ctypes.c_int)
        for name in (
            "mate",
            "root",
            "parent",
            "base",
            "bridge_near",
            "bridge_far",
            "next",
            "previous",
        )
    )


NODE = np.dtype(Node)
