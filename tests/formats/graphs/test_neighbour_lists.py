import pytest

from tests.formats.reference import edges_without_warning, error_for


@pytest.mark.parametrize(
    ("text", "name", "options"),
    [
        ("ann pp bob\ncy pp dee eli\n", None, {}),
        ("ann likes bob\nzed\ncy knows dee eli\n", "a.sif", {}),
        ("ann\tworks with\tbob\ncy\tknows\tdee\teli\t\n", None, {"format": "sif"}),
    ],
)
def test_sif_skips_the_relation(text, name, options):
    assert edges_without_warning(text, name, **options) == [
        ("ann", "bob"),
        ("cy", "dee"),
        ("cy", "eli"),
    ]


def test_a_relation_needs_a_target():
    assert "line 2 " in error_for("a pp b\nc pp\n", "a.sif")
    assert "no-break" in error_for("a pp b\nc\u00a0pp\u00a0d\n", "a.sif")


@pytest.mark.parametrize(
    ("text", "name", "options"),
    [
        ("# networkx\n1 2 3\n2 3\n3\n", "a.adjlist", {}),
        ("1,2,3\n2,3,\n3\n4\n5\n", None, {"format": "adjlist"}),
        ("1: 2, 3\n2: 3\n3:\n", None, {}),
    ],
)
def test_every_neighbour_is_an_edge(text, name, options):
    assert edges_without_warning(text, name, **options) == [(1, 2), (1, 3), (2, 3)]
