from datetime import UTC, datetime
from itertools import takewhile

import pytest

from matchstore.formats.reading import read
from tests.formats.reference import replay

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("name", "options", "events", "edges"),
    [
        ("munmun_digg.undo.0.1.seq", {}, 93_670, 76_640),
        ("facebook_combined.txt", {}, 88_234, 88_234),
        ("wiki-Vote.txt", {}, 100_762, 100_762),
        ("CollegeMsg.txt", {}, 13_838, 13_838),
        ("SFHH_tij.dat.gz", {"columns": "time,u,v"}, 9_565, 9_565),
        ("soc-sign-bitcoinotc.csv.gz", {"columns": "u,v,_,time"}, 21_492, 21_492),
        ("out.chess", {}, 55_899, 55_899),
        ("asoiaf-all-edges.csv", {}, 2_823, 2_823),
        ("ca-GrQc.mtx", {}, 14_484, 14_484),
        ("astro-ph.graph", {}, 121_251, 121_251),
        ("homer.col", {}, 1_628, 1_628),
        ("CollegeMsg.txt", {"window": "7d"}, 32_153, 87),
        ("SFHH_tij.dat.gz", {"columns": "time,u,v", "window": 600}, 26_614, 12),
    ],
)
def test_a_public_graph_gives_its_known_counts_without_its_name(
    real_graphs, tmp_path, name, options, events, edges
):
    nameless = tmp_path / "graph"
    nameless.write_bytes((real_graphs / name).read_bytes())
    count, graph = replay(read(nameless, **options))
    assert (count, len(graph)) == (events, edges)


def test_messages_until_june_make_the_known_graph(real_graphs):
    june = datetime(2004, 6, 1, tzinfo=UTC)
    early = takewhile(lambda update: update[3] <= june, read(real_graphs / "CollegeMsg.txt"))
    assert len(replay(early)[1]) == 10_263
