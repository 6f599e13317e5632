"""The files in tests/inputs give their right result, and so does the advice about them."""

import re
import shlex
from pathlib import Path

import pytest

from tests.formats.reference import saved_as

INPUTS = Path(__file__).parents[1] / "inputs"
ASSIGN = "--mode assignment"
LIGHTEST = f"{ASSIGN} --goal lightest"
MATRIX = "--format matrix --weight w"
BIDS = "--source 'member name' --target 'submission #'"
PAPERS = "--source paper --target email --weight topic_score"


class Organiser:
    """Runs command lines on copies of the inputs, saved in one format."""

    def __init__(self, cli, suffix):
        self._cli, self._suffix = cli, suffix

    def run(self, line, status=0):
        """Return the line's warnings and errors."""
        result = self._cli(*map(self._saved, shlex.split(line)), status=status)
        return "\n".join(re.findall("^(?:Warning|Error): .*", result.stderr, re.MULTILINE))

    def quietly(self, line):
        """Run a line that must not warn. Return the edges, the pairs and their total weight."""
        assert self.run(line) == ""
        return self.totals()

    def totals(self):
        status = self._cli.json("status")
        return status["edges"], status["matching_size"], status["total_weight"]

    def pairs(self):
        return sorted(map(tuple, self._cli.json("matching")["pairs"]))

    def start_again(self):
        self._cli("drop", "--yes")

    def _saved(self, word):
        if not (source := INPUTS / word).is_file():
            return word
        target = Path(word).with_suffix(self._suffix or source.suffix)
        form = {".parquet": "parquet", ".xlsx": "workbook"}.get(self._suffix, "text")
        target.write_bytes(saved_as(form, source.read_text()).read())
        return target


@pytest.fixture(params=[".csv", ".xlsx", ".parquet"])
def user(cli, request):
    return Organiser(cli, request.param)


@pytest.fixture(params=[".csv", ".xlsx"])
def sheet_user(cli, request):
    """For the files without a header, which Parquet cannot be."""
    return Organiser(cli, request.param)


def test_choices_make_a_session_that_favours_first_choices(user, cli):
    assert user.quietly("append choices.csv") == (6, 3, 4)
    assert (cli.json("status")["mode"], cli.json("status")["goal"]) == ("assignment", "lightest")
    user.start_again()
    assert user.quietly(f"append choices.csv {ASSIGN} --format choices") == (6, 3, 4)
    user.start_again()
    assert user.quietly("append choices.csv --goal heaviest") == (6, 3, 6)
    user.start_again()
    assert user.quietly("append choices.csv --weight-map 1=10,2=3") == (6, 3, 23)
    user.start_again()
    assert user.quietly("append choices.csv --mode maximum") == (6, 3, None)


def test_a_form_is_read_by_address_or_by_the_source(user):
    assert user.quietly(f"append form.csv {ASSIGN}") == (4, 2, 3)
    assert [u for u, _ in user.pairs()] == ["ann@example.org", "bo@example.org"]
    user.start_again()
    assert user.quietly(f"append form.csv {ASSIGN} --source Name") == (4, 2, 3)
    assert [u for u, _ in user.pairs()] == ["Ann", "Bo"]


def test_a_later_sheet_replaces_only_the_choices_of_the_people_in_it(cli):
    user = Organiser(cli, None)
    user.quietly("append choices.csv")
    Path("late.csv").write_text("Student,First choice,Second choice\nAnn,Art,\n")
    assert "as one commit" in user.run("append late.csv --batch 5", status=1)
    assert "separately" in user.run("append late.csv cost.csv", status=1)
    assert user.quietly("append late.csv") == (5, 3, 3)


def test_costs_are_not_maximized_without_a_word(user):
    assert "--goal lightest" in user.run(f"append cost.csv {ASSIGN} --weight cost")
    for goal, total in ("lightest", 2), ("heaviest", 18):
        user.start_again()
        assert user.quietly(f"append cost.csv {ASSIGN} --weight cost --goal {goal}")[2] == total


@pytest.mark.parametrize(("name", "totals"), [("square", (9, 3, 85)), ("wide", (12, 3, 83))])
def test_the_advice_on_bare_costs_leads_to_their_optimum(sheet_user, name, totals):
    line = f"append bare-{name}.csv {LIGHTEST}"
    assert "; add --format matrix" in sheet_user.run(f"{line} --weight w", status=1)
    assert "--no-header" in sheet_user.run(f"{line} {MATRIX}", status=1)
    assert sheet_user.quietly(f"{line} {MATRIX} --no-header") == totals


@pytest.mark.parametrize(("rows", "status"), [("4,1,3 2,0,5 3,2,2", 1), ("8,4,7 5,2,3 9,4,8", 0)])
def test_three_by_three_costs_with_repeats_are_not_silently_edges(cli, rows, status):
    Path("costs.txt").write_text(rows.replace(" ", "\n"))
    message = Organiser(cli, None).run(f"append costs.txt {LIGHTEST} --weight w", status)
    assert "add --format matrix" in message


def test_numbered_columns_are_a_matrix(user):
    line = f"append numbered-columns.csv {ASSIGN}"
    assert "--format matrix" in user.run(f"{line} --weight w", status=1)
    assert user.quietly(f"{line} {MATRIX}") == (9, 3, 18)


def test_an_infinite_cell_is_no_edge(user):
    assert user.quietly(f"append infinite-cell.csv {LIGHTEST} {MATRIX}") == (8, 3, 8)


def test_an_error_cell_is_a_bad_row_whose_advice_keeps_the_others(user):
    line = f"append error-cell.csv {LIGHTEST} {MATRIX}"
    error = user.run(line, status=1)
    assert "--weight-map '#DIV/0!=skip'" in error and "--skip-bad" not in error
    assert user.quietly(f"{line} --weight-map '#DIV/0!=skip'") == (3, 2, 7)


def test_a_column_of_capacities_is_left_out_of_a_matrix(user):
    line = f"append extra-column.csv {ASSIGN} {MATRIX}"
    assert "--ignore slots" in user.run(f"{line} --dry-run")
    assert user.quietly(f"{line} --ignore slots") == (6, 2, 2)


def test_ballots_and_wrapped_costs_are_named_and_refused(cli):
    user = Organiser(cli, None)
    for flags in "", MATRIX:
        assert "PrefLib" in user.run(f"append ballots.soi {ASSIGN} {flags}", status=1)
        assert "OR-Library" in user.run(f"append wrapped.txt {ASSIGN} {flags}", status=1)
    Path("voters.csv").write_text("a,1,2\nb,1,3\nc,2,1\n")
    assert user.quietly("append voters.csv --format choices") == (6, 3, 4)
    user.start_again()
    Path("rows.txt").write_text("4 1 3\n2 9 5\n3 2 8\n")
    assert user.quietly(f"append rows.txt {LIGHTEST} {MATRIX} --no-header") == (9, 3, 7)


@pytest.mark.parametrize("mode", ["maximum", "assignment"])
def test_the_advice_on_a_weighted_pool_leads_to_its_mode(user, mode):
    assert "--mode weighted" in user.run(f"append pool.csv --mode {mode} --weight w", status=1)
    assert user.quietly("append pool.csv --mode weighted --weight w") == (4, 2, 2)
    user.start_again()
    assert user.quietly("append pool.csv --mode weighted --weight w --goal profit") == (4, 1, 5)


def test_checkboxes_are_split_after_a_warning(user):
    assert "--split ," in user.run(f"append checkboxes.csv {ASSIGN}")
    user.start_again()
    assert user.quietly(f"append checkboxes.csv {ASSIGN} --split ,")[:2] == (5, 2)


def test_the_advice_on_bids_leads_to_their_weights_and_conflicts(user):
    assert "--source and --target" in user.run(f"append bids.csv {ASSIGN}", status=1)
    warning = user.run(f"append bids.csv {ASSIGN} {BIDS} --dry-run")
    assert "--weight bid and --weight-map, as in yes=2,maybe=1,conflict=forbid" in warning
    weights = "--weight bid --weight-map yes=2,maybe=1,conflict=forbid"
    assert user.quietly(f"append bids.csv {ASSIGN} {BIDS} {weights}") == (3, 2, 4)


def test_a_column_of_conflicts_forbids_its_rows_once_it_is_named(user):
    assert "--op conflict" in user.run(f"append conflict-column.csv {ASSIGN} {PAPERS} --dry-run")
    assert user.run(f"append conflict-column.csv {PAPERS} --ignore conflict --dry-run") == ""
    assert user.quietly(f"append conflict-column.csv {ASSIGN} {PAPERS} --op conflict") == (3, 2, 1)
    assert user.pairs() == [(1, "ann@example.org"), (2, "bo@example.org")]


@pytest.mark.parametrize(
    ("system", "name", "totals"),
    [("EasyChair", "bids.csv", (3, 2, 4)), ("HotCRP", "conflict-column.csv", (3, 2, 25))],
)
def test_the_flags_in_the_guide_read_a_conference_systems_export(cli, system, name, totals):
    guide = (INPUTS.parents[1] / "docs/reviewers.md").read_text()
    flags = re.search(rf"as from {system} \| `(.*)`", guide)[1]
    assert Organiser(cli, None).quietly(f"append {name} {ASSIGN} {flags}") == totals


def test_constraints_forbid_skip_and_hold(sheet_user, cli):
    sheet_user.quietly(f"append scores.csv {ASSIGN} --weight w --capacity 2,2")
    mapping = "--weight-map=-1=forbid,0=skip,1=hold"
    assert sheet_user.quietly(f"append constraints.csv --weight w {mapping}") == (3, 3, 1.3)
    assert cli.json("matching")["held"] == [["p2", "~Bo_B1"]]
    assert cli.json("forbidden")["edges"] == [["p1", "~Ann_A1"]]


def test_headings_that_match_the_sides_decide_the_endpoints(user):
    flags = f"{ASSIGN} --weight score --sides paper,reviewer"
    user.quietly(f"append ids-scores.csv {flags}")
    assert user.quietly(f"append ids-swapped.csv {flags}") == (4, 2, 51)
    assert ("paper:2", "reviewer:1") in user.pairs()


def test_sizes_are_minimums_and_capacities(user, cli):
    user.quietly(f"add-vertex --file sizes.csv {LIGHTEST}")
    whys = [cli.json("why", project) for project in ("Chess", "Drama")]
    assert [(why["minimum"], why["capacity"]) for why in whys] == [(1, 2), (0, 1)]
    assert user.quietly("append choices.csv") == (6, 3, 3)


@pytest.mark.parametrize("flags", ["", "--side reviewer"])
def test_the_heading_or_the_flag_gives_loads_their_side(user, flags):
    user.quietly(f"append ids-scores.csv {ASSIGN} --weight score --sides paper,reviewer")
    assert user.quietly(f"add-vertex --file ids-loads.csv {flags}") == (4, 2, 2)


def test_vertices_that_miss_their_side_cause_a_warning_whose_advice_works(cli):
    user = Organiser(cli, None)
    user.quietly(f"append ids-scores.csv {ASSIGN} --weight score --sides paper,reviewer")
    Path("loads.csv").write_text("id,capacity\n1,0\n2,2\n")
    assert "--side paper or --side reviewer" in user.run("add-vertex --file loads.csv")
    assert user.quietly("add-vertex --file loads.csv --side reviewer") == (4, 2, 2)
    assert user.quietly("add-vertex 1 --capacity 2 --side reviewer") == (4, 2, 17)
    user.start_again()
    user.quietly("append choices.csv")
    assert "leave out --side" in user.run("add-vertex --file sizes.csv --side right")


@pytest.mark.parametrize(
    ("text", "advice", "flags"),
    [
        ("Club,Room,Pupils\nChess,12,2\n", "--columns", "--columns name,_,capacity"),
        ("Club,Room,Pupils\nChess,12,2\n", "--columns", "--ignore Room"),
        ("Room,Pupils,Club\n12,2,Chess\n", "--columns", "--ignore Room --source Club"),
        ("Chess:a,b,c,d:2\n", "--delimiter", "--delimiter : --columns name,_,capacity"),
    ],
)
def test_add_vertex_has_the_flags_that_it_advises(cli, text, advice, flags):
    user = Organiser(cli, None)
    Path("clubs.csv").write_text(text)
    assert advice in user.run(f"add-vertex --file clubs.csv {ASSIGN}", status=1)
    user.quietly(f"add-vertex --file clubs.csv {ASSIGN} {flags}")
    assert cli.json("why", "Chess")["capacity"] == 2


def test_a_forms_time_zone_is_read(user, cli):
    user.quietly(f"append form-times.csv {ASSIGN}")
    assert user.pairs() == [("Ann", "Chess")]
    assert cli.json("status")["data_time"] == "2024-03-15T02:05:00Z"
