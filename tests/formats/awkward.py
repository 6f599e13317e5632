"""Names that a careless reader or writer would misinterpret."""

from matchstore.model.vertices import vertex

NAMES = [
    *["ann", "bob", "Ann Lee", "Lee, Ann", "a;b", "a|b", "a,", "Zoë", "名前", "a\u00a0b", "👩‍💻"],
    *['"', '"a"', 'a"b', '"a" b', "'", "'a", "'=1", "a\\", "a\\tb", "$'a'", "$'a\\n'", "$x$"],
    *["a\tb", "a\nb", "a\r\nb", "a\x0bb", "a\u2028b", "\x1b[31mred", "\x07", "\x9b2J", "\u202eab"],
    *["\ufeffa", "#a", "%a", "% bip", "# 1 2", "+", "-", "+ a", "add x", "=1+1", "@a", "-a", "+1"],
    *["source", "target", "u", "v", "from", "to", "op", "time", "weight", "add", "remove", "id"],
    *["node1", "node2", "c", "p", "e", "p edge 1 2", "e 1 2", "graph", "*Vertices 2", "(1, 2)"],
    *["7.0", "7,0", "1.5", "007", "1e5", "1.5e+11", "1 2", "1 2 3", "1,2", "9" * 20, "NaN", "NA"],
    *["1,200", "1.000", "1 200", "1E+00", "#N/A", "inf", "head", "tail"],
    *["2024-03-10", "[red]", "[1,", "[", "[]", "{", '{"u": 1}', "<?xml", "BZh9", "PAR1", "sep=;"],
]


def random_edges(rng):
    """A few distinct edges, from all integers to all awkward names."""
    share = rng.choice([0.1, 0.5, 1])
    names = rng.sample(NAMES, rng.choice([3, 20]))

    def end():
        if rng.random() < share:
            return vertex(rng.choice(names))
        return rng.choice([rng.randrange(5), rng.randrange(-(2**63), 2**63)])

    pairs = [(end(), end()) for _ in range(rng.randint(1, 8))]
    return list({frozenset(pair): pair for pair in pairs if pair[0] != pair[1]}.values())
