import csv
import gzip
import io
import json
import random
import re

import pytest

from matchstore.errors import MatchstoreError
from matchstore.formats.reading import Reader
from matchstore.model.vertices import vertex
from tests.formats.awkward import random_edges
from tests.formats.reference import edges_in, replay, updates_in


def delimited(delimiter, header):
    def write(edges):
        out = io.StringIO()
        writer = csv.writer(out, delimiter=delimiter, quoting=csv.QUOTE_ALL)
        writer.writerows([header, *[["+", *edge][-len(header) :] for edge in edges]])
        return out.getvalue()

    return write


def fits_other_writers(name):
    """Exclude the names that need matchstore's own escapes to survive in a table."""
    return not re.search(r"\r|^\$'|^(7.0|1.[02]00|.*[eE]\+.*|NA|NaN|#N/A|inf)$", str(name))


NAMED = {
    "csv": delimited(",", ["source", "target"]),
    "tsv": delimited("\t", ["From", "To"]),
    "semicolons": delimited(";", ["op", "src", "dst"]),
    "objects": lambda edges: "".join(json.dumps({"u": u, "v": v}) + "\n" for u, v in edges),
    "arrays": lambda edges: "".join(json.dumps(["add", u, v]) + "\n" for u, v in edges),
    "document": lambda edges: json.dumps({"session": "s", "edges": edges}),
}


def lines(top, pattern):
    return lambda n, edges: top.format(n=n, m=len(edges)) + "".join(pattern % e for e in edges)


def metis(n, edges):
    neighbours = [[u + v - w for u, v in edges if w in (u, v)] for w in range(1, n + 1)]
    body = "".join(" ".join(f"{v} 5" for v in listed) + "\n" for listed in neighbours)
    return f"{n} {len(edges)} 1\n{body}"


NUMBERED = {
    "edges": lines("", "%d %d\n"),
    "updates": lines("", "+ %d %d\n"),
    "dynmatch": lines("# {n} {m}\n", "1 %d %d\n"),
    "konect": lines("% sym positive\n% {m} {n} {n}\n", "%d %d 2 1700000000\n"),
    "mtx": lines("%%MatrixMarket matrix coordinate pattern general\n{n} {n} {m}\n", "%d %d\n"),
    "dimacs": lines("c random\np edge {n} {m}\n", "e %d %d\n"),
    "metis": metis,
}


def random_graph(rng):
    n = rng.choice([2, 5, 30, 300])
    return n, list(
        {tuple(sorted(rng.sample(range(1, n + 1), 2))) for _ in range(rng.randint(1, n))}
    )


@pytest.mark.parametrize("kind", NAMED)
def test_awkward_names_read_back(kind):
    for seed in range(100):
        edges = random_edges(random.Random(seed))
        if kind in ("csv", "tsv", "semicolons"):
            edges = [edge for edge in edges if all(map(fits_other_writers, edge))]
        assert edges_in(NAMED[kind](edges)) == edges, seed


@pytest.mark.parametrize("kind", NUMBERED)
def test_random_graphs_read_back(kind):
    for seed in range(40):
        n, edges = random_graph(random.Random(seed))
        assert replay(updates_in(NUMBERED[kind](n, edges))) == (
            len(edges),
            set(map(frozenset, edges)),
        )


def fuzzed(rng):
    if rng.random() < 0.4:
        text = rng.choice(list(NAMED.values()))(random_edges(rng))
    elif rng.random() < 0.3:
        text = "u,v,time\n1,2,3/14/24 9:05 PM\na,b,2024-03-10T09:00+02:00\n3,4,1.5e9\n"
    else:
        text = rng.choice(list(NUMBERED.values()))(4, [(1, 2), (2, 3), (1, 4)])
    data = bytearray(text.encode(rng.choice(["utf-8"] * 9 + ["utf-16"])))
    if rng.random() < 0.1:
        data = bytearray(gzip.compress(data, mtime=0))
    pieces = [b"", b"9" * 30, b"9" * 5000, b"e999", "²".encode(), "\u2003".encode(), b"null"]
    pieces += [bytes([byte]) for byte in b'\0\n\r\t ",;-.:#%[]{}019']
    for _ in range(rng.randint(1, 5)):
        at = rng.randrange(len(data) + 1)
        piece = rng.choice(pieces) if rng.random() < 0.9 else rng.randbytes(rng.randint(1, 9))
        data[at : at + rng.choice([0, 1, 1, 5, 50])] = piece
    return bytes(data)


OPTIONS = [{}] * 8 + [{"window": 5}, {"columns": "time,u,v"}, {"sides": "a,b"}, {"header": True}]
OPTIONS += [{"source": "u"}, {"encoding": "cp1252"}, {"delimiter": ";"}, {"time_unit": "ns"}]
OPTIONS += [{"format": kind} for kind in ("jsonl", "konect", "mtx", "metis", "dimacs", "updates")]


def outcome_of_fuzzing(seed):
    rng = random.Random(seed)
    reader = Reader([io.BytesIO(fuzzed(rng))], skip_bad=rng.random() < 0.5, **rng.choice(OPTIONS))
    try:
        batches = list(reader.batches(3)) if seed % 4 == 0 else [reader.read_all()]
    except MatchstoreError as error:
        assert str(error).isprintable() or not set(str(error)) & set("\n\x1b\0"), seed
        return "refused"
    for batch in batches:
        assert all(vertex(end) == end for update in batch for end in update[1:3]), seed
    return "read"


def test_fuzzed_bytes_give_updates_or_a_matchstore_error():
    assert set(map(outcome_of_fuzzing, range(2000))) == {"read", "refused"}
