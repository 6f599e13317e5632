import json

import pytest

from tests.formats.reference import (
    edges_in,
    edges_without_warning,
    error_for,
    updates_in,
    warning_for,
)


@pytest.mark.parametrize(
    "text",
    [
        '{"u": 1, "v": "b"}\n\n{"v": "b", "op": "remove", "u": "1"}',
        '{"Source": 1.0, "Target": "b", "action": 1}\n{"Source": 1, "Target": "b", "action": 0}',
        '{"rider": 1, "cab": "b"}\n{"cab": "b", "rider": 1, "op": "-"}',
        '[1, "b"]\n["remove", 1, "b"]\n',
        '["v", "u", "op"]\n["b", 1, "add"]\n["b", 1, "remove"]\n',
        '[["add", 1, "b"], ["remove", 1, "b"]]',
        json.dumps([{"u": 1, "v": "b"}, {"u": 1, "v": "b", "op": "remove"}], indent=2),
        json.dumps({"nodes": [1], "links": [["+", 1, "b"], ["-", 1, "b"]]}, indent=2),
        json.dumps({"nodes": [1], "links": [["+", 1, "b"], ["-", 1, "b"]]}),
    ],
)
def test_objects_and_arrays_give_updates(text):
    assert updates_in(text) == [("add", 1, "b"), ("remove", 1, "b")]


def test_times_order_the_lines():
    text = '{"u":1,"v":2,"time":"2024-03-10"}\n["add",3,4,1.5]\n'
    assert edges_in(text) == [(3, 4), (1, 2)]


def test_keys_and_positions_can_be_chosen():
    assert edges_in('{"id":0,"a":1,"b":2}', source="b", target="a") == [(2, 1)]
    assert updates_in("[0, 5, 6]", columns="op,u,v") == [("remove", 5, 6)]


@pytest.mark.parametrize(
    "bad",
    [
        '{"u": 1}',
        '{"u": 1, "x": 2}',
        '{"u": 1, "v": null}',
        '{"u": true, "v": 2}',
        '{"u": 1.5, "v": 2}',
        '{"u": [1], "v": 2}',
        '{"u": "\\ud800", "v": 2}',
        '{"u": 1, "v": 2, "op": "swap"}',
        '{"u": 1, "v": 2',
        "[1]",
        "7",
        pytest.param("[" * 5000, id="deep"),
    ],
)
def test_a_bad_line_is_named(bad):
    assert "line 2 " in error_for('{"u": 1, "v": 2}\n' + bad)


@pytest.mark.parametrize("key", ["edges", "pairs"])
def test_a_whole_graph_may_be_one_long_line(key):
    edges = [("a" * 1000, n) for n in range(1500)]
    text = json.dumps({"session": "[x]", "index": 9, "size": 1500, key: edges, "maximum": False})
    assert edges_in(text) == edges
    assert "truncated" in error_for(text[:-40])


def test_an_empty_graph_gives_no_updates():
    assert updates_in('{"session": "s", "index": 0, "size": 0, "edges": []}') == []


LINKS = [{"source": 0, "target": 1}, {"source": 1, "target": 2}]


@pytest.mark.parametrize("key", ["name", "label", "id"])
@pytest.mark.parametrize("order", [1, -1])
def test_links_count_positions_where_they_are_not_ids(key, order):
    parts = [("nodes", [{key: name} for name in ("ann", "bob", "cy")]), ("edges", LINKS)]
    assert edges_without_warning(json.dumps(dict(parts[::order]))) == [
        ("ann", "bob"),
        ("bob", "cy"),
    ]


@pytest.mark.parametrize(
    "nodes",
    [[{"id": n, "name": f"n{n}"} for n in (2, 1, 0)], [{"name": n} for n in "210"], [{}] * 3],
)
def test_links_that_are_ids_stay(nodes):
    assert edges_without_warning(json.dumps({"nodes": nodes, "links": LINKS})) == [(0, 1), (1, 2)]


def test_nodes_that_share_a_name_are_not_merged():
    assert "share a name" in warning_for(json.dumps({"nodes": ["a", "b", "a"], "links": LINKS}))


def test_a_bipartite_graph_gives_its_left_endpoint_first():
    nodes = [{"id": n, "bipartite": n % 2} for n in range(3)]
    assert edges_without_warning(json.dumps({"nodes": nodes, "links": LINKS})) == [(0, 1), (2, 1)]
