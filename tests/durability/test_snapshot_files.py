"""No snapshot file crashes the engine or exhausts memory, whatever its checksum says."""

import contextlib
import copy
import hashlib
import random
import resource
import sys
from collections import Counter

import msgpack
import pytest

import matchstore
from matchstore import ConflictError, DamagedError, InputError, NewerFormatError
from tests.durability.effort import rounds, totals
from tests.durability.workers import in_child
from tests.oracle import as_set
from tests.world import SETTINGS, World, accepted

ABSURD = [
    *(-1, 0, 1, 2, 255, 2**31 - 1, 2**31, -(2**31), 2**32, 2**62, 2**63, 2**64 - 1, -(2**63)),
    *(None, True, 1.5, float("inf"), float("nan"), "", "x", "\0" * 99, b"", b"\xff" * 4096),
    *([], {}, [[]], [2**31 - 1] * 40, [-1] * 40, ["1"], msgpack.ExtType(1, b"x")),
    {"base": 2**31 - 1, "width": 1, "planes": bytes(100_000)},
    {"base": 0, "width": 2**40, "planes": b""},
    {"base": 0, "width": 4, "planes": b"\x7f" * 400},
]
# An array, a map, a string and a blob that each declare 4 GB, and very deeply nested arrays.
OVERSIZED = [bytes([kind]) + b"\xff" * 4 for kind in b"\xdd\xdf\xdb\xc6"] + [b"\x91" * 100_000]


def with_checksum(data):
    return data[:-32] + hashlib.sha256(data[:-32]).digest()


def places(tree):
    for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
        yield tree, key
        if isinstance(value, dict | list):
            yield from places(value)


def with_a_byte_flipped(data, rng):
    place = rng.randrange(len(data))
    return data[:place] + bytes([data[place] ^ 1 << rng.randrange(8)]) + data[place + 1 :]


def mutated(data, rng):
    """Return a randomly altered snapshot file that still has a correct checksum."""
    kind = rng.random()
    if kind < 0.2:
        return with_checksum(with_a_byte_flipped(data, rng))
    if kind < 0.3:
        place = rng.randrange(21, len(data) - 32)
        return with_checksum(data[:place] + rng.choice(OVERSIZED) + data[place + 1 :])
    tree = msgpack.unpackb(data)
    if rng.random() < 0.4:  # an older engine's file is adopted, and no digest guards it
        tree["engine"]["revision"] = 0
    for _ in range(rng.choice([1, 1, 2])):
        parent, key = rng.choice([place for place in places(tree) if place[1] != "sha256"])
        value, how = parent[key], rng.random()
        if how < 0.05:
            del parent[key]
        elif how < 0.6 and isinstance(value, bytes) and value:
            parent[key] = rng.choice([with_a_byte_flipped(value, rng), value[1:], value * 2])
        elif how < 0.6 and type(value) is int and abs(value) < 2**62:
            parent[key] = value + rng.choice([-2, -1, 1, 2])
        else:
            parent[key] = copy.deepcopy(rng.choice(ABSURD))
    return with_checksum(msgpack.packb(tree))


def sample(folder, vertices, settings):
    with matchstore.open(folder / "source.db") as store:
        session = store.session(seed=1, **settings)
        session.append(accepted(random.Random(1), settings, 8 * vertices, vertices))
        session.snapshot(folder / "sample")
    return (folder / "sample").read_bytes()


def limit_memory(extra):
    if sys.platform == "linux":
        with open("/proc/self/statm") as sizes:
            used = int(sizes.read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + extra, used + extra))


def check_accepts_updates(session, rng, vertices):
    """Apply random updates, and check that the matching is valid for the resulting graph."""
    for _ in range(25):
        with contextlib.suppress(InputError, ConflictError):
            update = World(session.status().mode).random_update(rng, 10**4, vertices)
            session.append([update])
    status, edges, matching = session.status(), session.edges(), session.matching()
    world = World(status.mode, status.goal)
    world.edges = dict(zip(map(frozenset, edges), [0] * len(edges), strict=True))
    world.held = as_set(matching.held)
    if not world.weighted:  # with weights, `verify` checks the optimality proof
        world.check(matching)
    assert session.verify().problems == [] and status.edges == len(edges)


@pytest.mark.parametrize(
    "kind", ["fast", "maximum with a window", "heaviest", "one pool, heaviest"]
)
@pytest.mark.parametrize("vertices", [6, 60], ids=["lists", "packed columns"])
def test_a_file_with_a_correct_checksum_is_refused_or_gives_a_valid_session(
    tmp_path, vertices, kind
):
    def fuzz():
        rng, outcomes, path = random.Random(vertices), Counter(), tmp_path / "fuzzed"
        store = matchstore.open(tmp_path / "store.db")
        limit_memory(512 * 2**20)
        for _ in range(rounds(300, 3000)):
            path.write_bytes(mutated(data, rng))
            try:
                session = store.restore(path, name="fuzzed")
            except (DamagedError, InputError, NewerFormatError):
                outcomes["refused"] += 1
                continue
            check_accepts_updates(session, rng, vertices)
            session.drop()
            outcomes["accepted"] += 1
        return outcomes

    data = sample(tmp_path, vertices, SETTINGS[kind])
    outcomes = in_child(fuzz)
    assert outcomes["refused"] > outcomes["accepted"] > 0
    totals["fuzzed snapshot files"] += outcomes.total()


def test_a_file_that_is_altered_or_cut_anywhere_is_refused_and_creates_nothing(tmp_path):
    data, path = sample(tmp_path, 6, {}), tmp_path / "damaged"
    with matchstore.open(tmp_path / "store.db") as store:
        for place, byte in enumerate(data):
            for damaged in (data[:place], data[:place] + bytes([byte ^ 4]) + data[place + 1 :]):
                path.write_bytes(damaged)
                with pytest.raises((DamagedError, InputError)):
                    store.restore(path, name="damaged")
    assert not (tmp_path / "store.db").exists()
    totals["fuzzed snapshot files"] += 2 * len(data)
