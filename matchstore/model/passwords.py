"""Hiding passwords in any text that may contain a database URL."""

import re

# A password typed without percent-encoding may contain anything, so both patterns are greedy.
# The first matches up to the last @, unless the URL starts with a drive letter. The second
# matches to the end of a URL's query.
_IN_URL = re.compile(r":(?!///[a-z]:[\\/])/{1,3}[^:/]*:(.*)@", re.IGNORECASE | re.DOTALL)
_WORD = "".join(f"(?:{c}|%{ord(c):x})" for c in "password")  # libpq decodes a setting's name too
_AS_SETTING = re.compile(rf"{_WORD}\s*=\s*((?:'(?:\\.|[^'\\])*'|\S)+)", re.IGNORECASE)


def hide_passwords(text: str) -> str:
    """Return `text` with anything that may be a password replaced by ***."""
    # Find all matches first. They can overlap, and replacing one could remove the delimiters that
    # the other pattern depends on.
    spans = [found.span(1) for kind in (_IN_URL, _AS_SETTING) for found in kind.finditer(text)]
    shown, done = "", 0
    for start, end in sorted(spans):
        if start > done:
            shown += f"{text[done:start]}***"
        done = max(done, end)
    return shown + text[done:]
