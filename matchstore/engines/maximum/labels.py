"""What a forest knows of each vertex."""

import ctypes

import numpy as np

# A vertex's label. An unseen one is matched and in no tree; a held one is out of play.
UNLABELLED, EVEN, ODD, HELD = range(4)

# Who may take a vertex if it leaves its tree: a scanned even neighbour in that tree or in any.
# Its parent and its mate do not count. A note may claim too much, but never too little.
FROM_NOWHERE, FROM_OWN_TREE, FROM_ANY_TREE = range(3)

NONE = -1


class Node(ctypes.Structure):
    """Half a cache line, which forest.pxd declares as a C struct. Outside the trees, only `mate`
    has a meaning."""

    mate: int
    root: int
    parent: int  # for a vertex that joined as odd, its even neighbour; as even, its mate
    base: int  # union-find: it leads to the base of the outermost blossom
    bridge_near: (
        int  # for an odd vertex that turned even, the edge that closed its blossom, or NONE
    )
    bridge_far: int
    next: int  # the vertices of a tree are a list that starts at the root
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
