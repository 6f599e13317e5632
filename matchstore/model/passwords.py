"""Hiding the passwords in any text that may hold a database URL."""

import re

# Greedy up to the last @, since a password typed without percent-encoding may hold anything.
_IN_URL = re.compile(r"(:/{1,3}[^:/\s]*:)(?![\\/]).*@")
_AS_SETTING = re.compile(r"(password\s*=\s*)('[^']*'|[^&\s]+)", re.IGNORECASE)


def hide_passwords(text: str) -> str:
    return _IN_URL.sub(r"\1***@", _AS_SETTING.sub(r"\1***", text))
