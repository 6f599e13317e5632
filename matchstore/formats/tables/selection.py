"""Applies the options that pick columns by their headings without naming a role."""

from collections.abc import Sequence

from matchstore.errors import InputError
from matchstore.formats.options import Options
from matchstore.formats.tables import headers
from matchstore.formats.tables.value_columns import wanted_names
from matchstore.formats.text.cell_syntax import excerpt


def ignored_titles(titles: Sequence[str], options: Options) -> set[str]:
    """Return what `ignore` names, in lower case. An entry is a list unless it is a title."""
    folded = {title.casefold() for title in titles}
    entries = (entry.strip().casefold() for entry in options.ignore)
    return {word.strip() for e in entries for word in ([e] if e in folded else e.split(","))}


def ignored_places(titles: Sequence[str], options: Options, name: str) -> set[int]:
    """Return the places of the titles that `ignore` names, or raise if it names another."""
    folded, wanted = [title.casefold() for title in titles], ignored_titles(titles, options)
    if unknown := wanted.difference(folded):
        choices = ", ".join(map(excerpt, titles[:12]))
        advice = f"choose from {choices}" if titles else "add `header=True` if it has one"
        raise InputError(
            f"{name} has no heading {excerpt(min(unknown))} to ignore; {advice}.",
            code="invalid_option",
        )
    return {place for place, title in enumerate(folded) if title in wanted}


def blanked(row: Sequence[str], ignored: set[int]) -> list[str]:
    """Empty the ignored cells. No rule gives a role to a column without a heading or cells."""
    return ["" if column in ignored else cell for column, cell in enumerate(row)]


def roles_by_heading(header: Sequence[str], options: Options, name: str) -> dict[str, int]:
    """Return the column of each role. A heading that is one of `sides` is that side's endpoint."""
    wanted = wanted_names(options)
    if (
        options.sides
        and not {"u", "v"} & wanted.keys()
        and not headers.names_both_endpoints(header)
    ):
        for end, side in zip("uv", options.sides, strict=True):
            found = [title for title in header if headers.names_side(title, side)]
            exact = [title for title in found if title.casefold() == side.casefold()]
            if len(found := exact or found) == 1 and found[0] not in wanted.values():
                wanted[end] = found[0]
        if not {"u", "v"} <= wanted.keys():  # one heading can only turn the usual columns round
            roles = headers.assign_roles(header, wanted_names(options), name)
            if wanted.get("u") == header[roles["v"]] or wanted.get("v") == header[roles["u"]]:
                roles["u"], roles["v"] = roles["v"], roles["u"]
            return roles
    return headers.assign_roles(header, wanted, name)
