"""Everything public is documented in full, and the reference shows that documentation."""

import dataclasses
import inspect
import runpy
from pathlib import Path

import pytest

import matchstore

DOCS = Path(__file__).parents[1] / "docs"
TOOL = runpy.run_path(str(DOCS / "make_api.py"))
PUBLIC = TOOL["entries"]() | {
    f"{name}.{member_name}": member
    for name, entry in TOOL["entries"]().items()
    for member_name, member in TOOL["members"](entry)
}


def named(items):
    return [item.partition(":")[0] for item in items]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_covers_each_parameter_field_and_result(name):
    documented = PUBLIC[name]
    text, items = TOOL["sections"](documented)
    assert documented.__doc__ and text.endswith(".")
    parameters = [p for p in TOOL["parameters"](documented) or [] if p.kind != p.VAR_POSITIONAL]
    assert named(items.get("Args", [])) == [p.name for p in parameters]
    if inspect.isfunction(documented):
        assert ("Returns" in items) == (documented.__annotations__["return"] is not None)
    if dataclasses.is_dataclass(documented):
        fields = [f.name for f in dataclasses.fields(documented) if not f.name.startswith("_")]
        assert named(items["Attributes"]) == fields
    assert set(named(items.get("Raises", []))) <= {*matchstore.__all__, "ImportError"}


def test_the_reference_is_current():
    assert (DOCS / "api.md").read_text() == TOOL["page"](), "run `make docs`"


def test_a_range_of_the_log_is_an_exported_type(tmp_path):
    with matchstore.open(tmp_path / "store.db") as store:
        store.session().add(1, 2)
        assert isinstance(store.session().events(), matchstore.EventStream)
