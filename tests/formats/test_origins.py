import io
import pickle

import pandas as pd

from matchstore.formats.reading import Reader, read
from matchstore.formats.text import streams
from matchstore.model.updates import Updates, concatenate


def named(name, text):
    file = io.StringIO(text)
    file.name = name
    return file


def places(updates):
    return [updates.where(row) for row in range(len(updates))]


def test_lines_follow_their_rows_through_skipping_joining_and_sorting():
    first = named("a.csv", "u,v,time\n1,2,30\n\n3,,5\n5,6,10\n")
    second = named("b.jsonl", '{"u": "x", "v": "y", "time": 20}\n')
    updates = Reader([first, second], skip_bad=True).read_all()
    expected = ["a.csv, line 5", "b.jsonl, line 1", "a.csv, line 2"]
    assert places(updates) == places(pickle.loads(pickle.dumps(updates))) == expected
    assert places(updates.take(slice(1, None))) == expected[1:]
    unread = Updates(updates.ops[:1], updates.ends[:1])
    assert places(concatenate([unread, updates])) == ["Update 1", *expected]


def test_every_batch_of_a_long_file_knows_its_lines(monkeypatch):
    monkeypatch.setattr(streams, "CHUNK", 1000)
    text = "# top\n" + "".join(f"{line} 0\n" for line in range(2, 3000))
    for batch in Reader([named("a", text)]).batches(7):
        assert places(batch) == [f"a, line {u}" for _, u, _ in batch]


def test_an_expiry_has_no_line():
    updates = read(named("a", "u v time\na b 0\nc d 20\n"), window=10)
    assert places(updates) == ["a, line 2", "Update 2", "a, line 3"]


def test_a_frame_counts_positions():
    assert read(pd.DataFrame({"u": [1, 2], "v": [3, 4]})).where(1) == "The DataFrame, position 1"
