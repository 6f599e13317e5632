"""Parsing a PostgreSQL URL into libpq settings, without showing its password in any message."""

import re
from typing import Any
from urllib.parse import quote, unquote

from matchstore.errors import InputError
from matchstore.model.passwords import hide_passwords


def label(url: str) -> str:
    """Return the URL as messages show it, with its password hidden."""
    # An @ in an option would be mistaken for the end of a password, and hide the text before it.
    shown = re.sub(r"(?<=[?&]user=)[^&]*", lambda user: user[0].replace("@", "%40"), url)
    return hide_passwords(re.sub(r"\s", lambda space: quote(space[0]), shown))


def settings(url: str) -> dict[str, Any]:
    """Return the libpq settings in a URL, or raise InputError.

    Any URL that psql accepts is accepted, unless part of a password that is not percent-encoded
    could be mistaken for a host or a database name, and so appear in a later message.
    """
    import psycopg

    _, slashes, rest = url.partition("://")
    authority, _, tail = rest.partition("/")
    path, _, query = tail.partition("?")
    if (
        slashes
        and authority.count("@") < 2
        and not (":" in authority and "@" in path)
        and not (
            re.fullmatch(r"[^@]*:[^@\]]*", authority) and "@" in tail and _lacks_port(authority)
        )
        and "\0" not in unquote(rest)
    ):
        try:
            return psycopg.conninfo.conninfo_to_dict(f"postgresql://{rest}")
        except (psycopg.Error, ValueError):
            pass  # raise outside the handler: the driver's message quotes the URL
        known = {option.keyword.decode() for option in psycopg.pq.Conninfo.get_defaults()}
        options = query or authority.rpartition("@")[2].partition("?")[2]
        for name, equals, _ in (unquote(option).partition("=") for option in options.split("&")):
            if "password" in name.lower():  # later options may be the rest of the password
                break
            if equals and name not in known | {"ssl"} and re.fullmatch(r"[\w.-]{1,40}", name):
                remedy = (
                    "write options=-csearch_path%3DNAME" if name == "schema" else "leave it out"
                )
                raise InputError(
                    f"The database URL has the option {name!r}, which PostgreSQL's client does "
                    f"not know; {remedy}."
                )
    raise InputError(
        "The database URL is malformed; check its form and its options, and percent-encode any of "
        "@ / ? & % or a space in its user, its password and its database."
    )


def _lacks_port(authority: str) -> bool:
    return not authority.rpartition(":")[2].isdigit()
