import random
import re

import numpy as np
import pytest

from matchstore.formats.tables.integers import scan

CELLS = ["0", "7", "-12", "305", str(2**63 - 1), str(1 - 2**63)] * 6
CELLS += ["", "007", "-0", "-", "+7", "1-2", "x", " 3", str(2**63), "1" + "0" * 19, "9" * 19]


def expected(text, mark, width):
    rows = [line.split(None if mark == " " else mark) for line in text.split("\n")[:-1]]
    cells = [cell for row in rows for cell in row]
    if all(len(row) == width for row in rows) and all(
        re.fullmatch("0|-?[1-9][0-9]*", cell) and abs(int(cell)) < 2**63 for cell in cells
    ):
        return list(map(int, cells))
    return None


@pytest.mark.parametrize("mark", " ,\t")
def test_only_uniform_rows_of_canonical_integers_are_scanned(mark):
    rng, scanned = random.Random(mark), 0
    for _ in range(4000):
        width = rng.choice([1, 2, 3])
        marks = [mark] * 9 + [" \t ", ",", mark * 2]
        lines = (
            rng.choice(marks).join(rng.choices(CELLS, k=rng.choice([width] * 9 + [0, 1, 4])))
            + rng.choice(["\n"] * 9 + [f"{mark}\n"])
            for _ in range(rng.choice([1, 2]))
        )
        text = "".join(lines)
        numbers = np.empty(len(text) // 2, np.int64)
        count = scan(text.encode(), ord(mark), width, numbers.data)
        assert (None if count < 0 else numbers[:count].tolist()) == expected(text, mark, width)
        scanned += count > 0
    assert scanned > 500
