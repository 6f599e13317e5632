"""Exports of conference systems, forms and polls: each is refused or doubted, and then read."""

import pytest

from matchstore import InputError, read
from tests.formats.reference import FORMS, saved_as

pytestmark = pytest.mark.filterwarnings("error")

PEOPLE = [("add", "Ann", "Chess"), ("add", "Bo", "Chess")]
# The text, the advice that it gets, the options that follow the advice, and the updates.
EXPORTS = {
    "HotCRP preferences": (
        "paper,title,email,preference\n1,Cats,a@x.org,5\n1,Cats,b@x.org,-100\n2,Dogs,a@x.org,\n",
        "`source=` and `target=`",
        {
            "source": "paper",
            "target": "email",
            "weight_map": "=0,-100=forbid",
            "weight": "preference",
        },
        [("add", 1, "a@x.org"), ("forbid", 1, "b@x.org"), ("add", 2, "a@x.org")],
    ),
    "HotCRP assignments": (
        "paper,action,email\np1,primary,a@x.org\np2,conflict,a@x.org\n",
        "op 'primary' is unknown",
        {"weight": "action", "weight_map": "primary=hold,conflict=forbid"},
        [("add", "p1", "a@x.org"), ("hold", "p1", "a@x.org"), ("forbid", "p2", "a@x.org")],
    ),
    "CMT bids": (
        "Paper ID,Paper Title,Reviewer,Bid\n1,Cats,Ann,Eager\n1,Cats,Bo,Not Willing\n",
        "`source=` and `target=`",
        {"ignore": "Paper Title", "weight": "Bid", "weight_map": "eager=3,not willing=skip"},
        [("add", 1, "Ann")],
    ),
    "a form with accounts": (
        "Timestamp,Username,Name,Which club?\n"
        "2024/03/14 9:05:00 PM GMT+1,a@x.org,Ann,Chess\n"
        "2024/03/14 9:06:00 PM GMT+1,b@x.org,Bo,Chess\n",
        "`source=` and `target=`",
        {"source": "Name", "target": "Which club?"},
        PEOPLE,
    ),
    "a class list": (
        "First name,Last name,Club\nAnn,Ash,Chess\nBo,Ash,Chess\n",
        "`source=` and `target=`",
        {"source": "First name", "target": "Club"},
        PEOPLE,
    ),
    "checkboxes": (
        'Name,Which clubs?\nAnn,"Chess, Art"\n',
        "`split=','`",
        {"split": ","},
        [("add", "Ann", "Chess"), ("add", "Ann", "Art")],
    ),
    "a poll": (
        "Name,Mon,Tue\nAnn,Yes,No\nBo,No,Maybe\n",
        '`format="matrix"`',
        {"format": "matrix", "weight_map": "yes=2,maybe=1,no=skip"},
        [("add", "Ann", "Mon"), ("add", "Bo", "Tue")],
    ),
    "lettered jobs": (
        "Worker,Job A,Job B\nAnn,5,\nBo,,4\n",
        '`format="matrix"`',
        {"format": "matrix"},
        [("add", "Ann", "Job A"), ("add", "Bo", "Job B")],
    ),
    "choices in German": (
        "Name,Erstwunsch,Zweitwunsch\nAnn,Chess,\nBo,Art,Chess\n",
        '`format="choices"`',
        {"format": "choices"},
        [("add", "Ann", "Chess"), ("add", "Bo", "Art"), ("add", "Bo", "Chess")],
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gets_advice_that_leads_to_its_updates(name, form):
    text, advice, options, updates = EXPORTS[name]
    with pytest.raises((InputError, UserWarning), match=advice):
        read(saved_as(form, text))
    assert [update[:3] for update in read(saved_as(form, text), **options)] == updates
