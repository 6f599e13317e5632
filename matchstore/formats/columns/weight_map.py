"""Applies `weight_map`, which turns a cell of the weight column into a number or an op."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from matchstore.formats.columns.vertex_codes import Codes
from matchstore.formats.options import WeightMap, weight_key
from matchstore.formats.parsed import Opaque, Rows, as_list
from matchstore.model.ops import ADD, WEIGH


def map_weights(rows: Rows, ops: NDArray[np.uint8], weight_map: WeightMap) -> Rows:
    """Return the rows with their mapped weights and ops. `ops` are the rows' own.

    A cell that is not in the map stays as it is, and so does a row whose op takes no weight.
    """
    keys = {key: place for place, key in enumerate(weight_map, 1)}
    cells = as_list(rows.columns["weight"])

    def place_of(cell: object) -> int:
        return keys.get(weight_key(cell.value if isinstance(cell, Opaque) else cell), 0)

    places = np.where((ops == ADD) | (ops == WEIGH), Codes(place_of).of(cells, {}), 0)
    meanings = np.array([None, *weight_map.values()], object)[places]
    weights = np.where(places > 0, meanings, np.fromiter(cells, object, len(cells)))
    columns = rows.columns | {"weight": weights.tolist()}
    if not any(isinstance(meaning, str) for meaning in weight_map.values()):
        return replace(rows, columns=columns)
    is_hold = meanings == "hold"
    own = as_list(rows.columns.get("op", ["add"] * len(cells)))
    words = np.where(is_hold | (meanings == "forbid"), meanings, np.fromiter(own, object, len(own)))
    # A hold needs an edge, so its row comes twice: first as an add that keeps any earlier weight.
    copies = (meanings != "skip") + is_hold.astype(np.intp)
    kept = np.repeat(np.arange(len(cells)), copies)
    words = words[kept]
    adds = np.flatnonzero(kept[:-1] == kept[1:])
    words[adds] = "add"
    mapped = replace(rows, columns=columns).take(kept)
    mapped.columns["op"], mapped.without_weight = words.tolist(), adds
    return mapped
