"""Sheets of choices, as forms export them and as teachers type them."""

import pytest

import matchstore
from matchstore import InputError, read
from tests.formats.reference import (
    FORMS,
    edges_without_warning,
    error_for,
    saved_as,
    warning_for,
    weights_in,
)

RANKS = {("Ann", "Chess"): 1, ("Ann", "Drama"): 2, ("Bo", "Drama"): 1, ("Bo", "Art"): 2}
BODY = "Ann,Chess,Drama\nBo,Drama,Art\n"
MICROSOFT = (
    "ID,Start time,Completion time,Email,Name,Your name,Rank the clubs\n"
    "1,3/14/24 9:05:00,3/14/24 9:06:00,anonymous,,Ann,Chess;Drama;\n"
    "2,3/14/24 9:07:00,3/14/24 9:08:00,anonymous,,Bo,Drama;Art;\n"
)
GRID = "Timestamp,Name,Rank them [Chess],Rank them [Drama],Rank them [Art]\n"
GRID += "2024-03-14 09:05,Ann,{0},{1},\n2024-03-14 09:06,Bo,,{0},{1}\n"
DETECTED = {
    "words": "Student,First choice,Second choice\n" + BODY,
    "numbers": "pupil,pref_1,pref_2\n" + BODY,
    "questions": "Your name,2. What is your top choice?,3. What is your 2nd choice?\n" + BODY,
    "reordered": "Choice #2,Choice #1,Class,Name\nDrama,Chess,7a,Ann\nArt,Drama,7a,Bo\n",
    "gaps": "Name,Choice 1,Choice 2,Choice 3\nAnn,Chess,Drama,Chess\nBo,Drama,Art,N/A\n",
    "remarks": "Name,1st choice,Why is it your first choice?,2nd choice,Teacher's email\n"
    'Ann,Chess,"Fun,\nmostly",Drama,t@example.org\nBo,Drama,,Art,t@example.org\n',
    "grid of ranks": "Name,Your choices [1st],Your choices [2nd]\n" + BODY,
    "grid of clubs": GRID.format("1st choice", "2nd choice"),
    "answered twice": "Timestamp,Name,1st choice,2nd choice\n"
    "2024/03/15 9:05:00 AM GMT+2,Ann,Chess,Drama\n"
    "2024/03/14 9:05:00 PM GMT+2,Ann,Music,Art\n"
    "2024/03/14 9:06:00 PM GMT+2,Bo,Drama,Art\n",
}
# The text, the advice in its error or warning, and the options that follow it.
REFUSED = {
    "grid": (GRID.format(1, 2), '`format="choices"`', {"format": "choices"}),
    "two questions": (
        "Name,Club choice 1,Club choice 2,Sport choice 1\n" + BODY.replace("\n", ",Judo\n"),
        "`ignore=`",
        {"ignore": "Sport choice 1"},
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", DETECTED)
def test_choices_are_told_by_their_headings(name, form):
    assert weights_in(saved_as(form, DETECTED[name])) == RANKS


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", REFUSED)
def test_the_advice_in_a_refusal_gives_the_ranks(name, form):
    text, advice, options = REFUSED[name]
    with pytest.raises(InputError, match=advice):
        read(saved_as(form, text))
    assert weights_in(saved_as(form, text), **options) == RANKS


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "header", ["Student,Project 1,Project 2\n", "Name,1st,2nd\n", "Name,Club,Second choice\n"]
)
def test_other_numbered_headings_raise_the_question(header, form):
    with pytest.warns(UserWarning, match='`format="choices"`'):
        read(saved_as(form, header + BODY))
    assert weights_in(saved_as(form, header + BODY), format="choices") == RANKS


@pytest.mark.parametrize("form", FORMS)
def test_the_columns_after_a_lone_first_choice_are_the_later_ones(form):
    text = "Name,Top pick,Runner-up,Class\n" + BODY.replace("\n", ",7a\n")
    assert weights_in(saved_as(form, text), format="choices") == RANKS


def test_an_unread_column_with_the_names_of_the_choices_is_pointed_out():
    text = "Name,Choice 1,Choice 2,Backup\nAnn,Chess,Drama,Art\nBo,Drama,Art,\n"
    assert "head it Choice 3, or else add `ignore='Backup'`" in warning_for(text)
    assert weights_in(saved_as("text", text), ignore="Backup") == RANKS
    renamed = saved_as("text", text.replace("Backup", "Choice 3"))
    assert weights_in(renamed) == RANKS | {("Ann", "Art"): 3}


def test_choices_without_a_header_raise_the_question():
    assert '`format="choices"` or `columns="u,v"`' in warning_for(BODY)
    assert weights_in(saved_as("text", BODY), format="choices") == RANKS
    assert edges_without_warning(BODY, columns="u,v") == [("Ann", "Chess"), ("Bo", "Drama")]


@pytest.mark.parametrize("form", FORMS)
def test_a_ranking_in_one_cell_is_split_in_order(form):
    ends = {"source": "Your name", "target": "Rank the clubs"}
    with pytest.warns(UserWarning, match="`split=';'`, and `format=\"choices\"`"):
        read(saved_as(form, MICROSOFT.replace("Art;", "Chess;")), **ends)
    for options in (ends, {}):
        found = weights_in(saved_as(form, MICROSOFT), format="choices", split=";", **options)
        assert found == RANKS


def test_numbered_projects_in_a_grid_are_not_ranks():
    text = "Name,Rank them [Project 1],Rank them [Project 2]\nAnn,2nd,1st\n"
    assert weights_in(saved_as("text", text)) == {("Ann", "Project 1"): 2, ("Ann", "Project 2"): 1}
    assert "'soon' is not a rank" in error_for(text + "Bo,1st,soon\n")


def test_a_table_of_ranks_is_a_matrix():
    text = "Name,Chess,Drama,Art\nAnn,1,2,\nBo,,1,2\n"
    assert '`format="matrix"`' in error_for(text, format="choices")
    assert weights_in(saved_as("text", text), format="matrix", weight=True) == RANKS


def test_two_people_of_one_name_are_not_one_who_answered_twice():
    text = "First name,Last name,Choice 1,Choice 2\nAnn,Ash,Chess,Art\nAnn,Birch,Art,Chess\n"
    assert "`source=`" in error_for(text)
    assert len(edges_without_warning(text, source="Last name")) == 4


@pytest.mark.parametrize("row", ["Cy,chess,Art", "Cy,Chess.,Art", "ann,Chess,Art"])
def test_two_spellings_of_a_name_are_pointed_out(row):
    assert "spell them alike" in warning_for(f"{DETECTED['words']}{row}\n")


def test_an_error_cell_or_an_empty_answer_is_reported():
    assert "line 4 " in error_for(DETECTED["words"] + "Cy,#REF!,Art\n")
    assert "'Cy' has no choices" in warning_for(DETECTED["words"] + "Cy,,\n")


@pytest.mark.parametrize(
    ("header", "options"),
    [("student,school,rank1,rank2", {}), ("a,b,choice 1,choice 2", {"source": "a", "target": "b"})],
)
def test_an_edge_list_with_numbered_columns_stays_one(header, options):
    assert edges_without_warning(f"{header}\nAnn,Oak,1,2\n", **options) == [("Ann", "Oak")]


def test_a_later_answer_replaces_the_earlier_in_python_too():
    matcher = matchstore.Matcher(mode="assignment", goal="lightest")
    matcher.append(read(saved_as("text", DETECTED["words"])))
    matcher.add_edges(saved_as("pandas", "Name,Choice 1,Choice 2\nAnn,Music,Chess\n"))
    assert {v for u, v in matcher.edges() if u == "Ann"} == {"Music", "Chess"}
    assert matcher.matching() == {("Ann", "Music"), ("Bo", "Drama")}


def test_ranks_under_the_default_goal_cause_a_warning():
    with pytest.warns(UserWarning, match='`goal="lightest"`'):
        matchstore.Matcher(mode="assignment").append(read(saved_as("text", DETECTED["words"])))
