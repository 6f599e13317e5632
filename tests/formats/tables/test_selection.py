import pandas as pd
import pytest

from matchstore import read
from tests.formats.reference import edges_without_warning, error_for, updates_in, warning_for

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("ignore", ["row no,Action,date", ["row no", "action", "date"]])
def test_an_ignored_column_gets_no_role(ignore):
    table = {"row no": ["r1"], "who": ["a"], "what": ["x"], "action": ["remove"], "date": ["soon"]}
    frame = pd.DataFrame(table)
    assert list(read(frame, ignore=ignore)) == [("add", "a", "x")]
    assert updates_in(frame.to_csv(index=False), ignore=ignore) == [("add", "a", "x")]


def test_an_ignored_heading_may_contain_a_comma():
    assert edges_without_warning('"So, why?",who,what\nfun,a,x\n', ignore="So, why?") == [
        ("a", "x")
    ]


def test_ignore_must_name_a_column():
    assert "choose from 'u', 'v'" in error_for("u,v\n1,2\n", ignore="w")
    assert "leave out `ignore=`" in error_for('{"u": 1, "v": 2}\n', ignore="w")


@pytest.mark.parametrize(
    "text",
    [
        "Reviewer ID,Paper ID\n1,2\n",
        "reviewer,submission\n1,2\n",
        "track,reviewers,papers\nml,1,2\n",
        "from,to,reviewer,paper\n2,1,7,8\n",
    ],
)
def test_headings_that_name_the_sides_are_their_endpoints(text):
    assert edges_without_warning(text, sides="paper,reviewer") == [("paper:2", "reviewer:1")]


@pytest.mark.parametrize(
    ("yes", "no"), [("conflict", ""), ("1", "0"), ("TRUE", "FALSE"), ("x", "-")]
)
def test_any_mark_under_the_heading_conflict_forbids(yes, no):
    text = f"paper,reviewer,Conflict\np,a,{yes}\np,b,{no}\n"
    assert "`op='Conflict'`" in warning_for(text)
    assert updates_in(text, op="Conflict") == [("forbid", "p", "a"), ("add", "p", "b")]


@pytest.mark.parametrize(
    "text",
    [
        "source,target,type\na,b,conflict\nb,c,alliance\n",
        'paper,reviewer\np1,"Ash, Ann"\np2,"Birch, Ann"\np3,"Ash, Bo"\n',
        "name,project,room\nann,chess,a\nbo,drama,b\n",
    ],
)
def test_lookalikes_of_conflicts_lists_and_names_stay_quiet(text):
    assert len(edges_without_warning(text)) == text.count("\n") - 1


def test_an_id_beside_its_title_is_refused():
    assert "`source=`" in error_for("paper,title,email\n1,Cats,a@x\n1,Cats,b@x\n2,Dogs,a@x\n")
