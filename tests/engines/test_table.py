import random

import pytest

from matchstore.engines.table import IntTable


@pytest.mark.parametrize("dense", [False, True])
def test_the_table_behaves_like_a_dict_while_it_grows_and_shrinks(dense):
    rng = random.Random(1)
    keys = [rng.choice([k, k << 32, -k, 2**63 - 1 - k, k - 2**63]) for k in range(2000)]
    table, model = IntTable(dense), {}
    for share_of_puts in (0.9, 0.01, 0.6):
        for value in range(10000):
            key = rng.choice(keys)
            if rng.random() < share_of_puts:
                table.put(key, value)
                model[key] = value
            else:
                table.discard(key)
                model.pop(key, None)
        assert [table.get(key) for key in keys] == [model.get(key, -1) for key in keys]
