"""Hiding the passwords in any text that may hold a database URL."""

import re

# A password typed without percent-encoding may hold anything, so both patterns are greedy:
# up to the last @ unless a drive letter came first, and to the end of a URL's query.
_IN_URL = re.compile(r":(?!///[a-z]:[\\/])/{1,3}[^:/]*:(.*)@", re.IGNORECASE | re.DOTALL)
_WORD = "".join(f"(?:{c}|%{ord(c):x})" for c in "password")  # libpq decodes a setting's name too
_AS_SETTING = re.compile(rf"{_WORD}\s*=\s*((?:'(?:\\.|[^'\\])*'|\S)+)", re.IGNORECASE)


def hide_passwords(text: str) -> str:
    # The two can overlap, and hiding one first would hide the other's landmarks.
    spans = [found.span(1) for kind in (_IN_URL, _AS_SETTING) for found in kind.finditer(text)]
    shown, done = "", 0
    for start, end in sorted(spans):
        if start > done:
            shown += f"{text[done:start]}***"
        done = max(done, end)
    return shown + text[done:]
