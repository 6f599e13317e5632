"""The server's log, on standard error, which never shows a password or a token."""

import logging
import os
import traceback
import warnings
from collections.abc import Sequence

from matchstore.formats.output.exports import visible
from matchstore.model.passwords import hide_passwords


class _Formatter(logging.Formatter):
    def __init__(self, tokens: Sequence[str]) -> None:
        super().__init__()
        self._tokens = sorted(tokens, key=len, reverse=True)  # one may contain the other

    def format(self, record: logging.LogRecord) -> str:
        lines = [f"{self.formatTime(record)} {record.levelname} {record.getMessage().strip()}"]
        if record.exc_info and (error := record.exc_info[1]):
            if os.environ.get("MATCHSTORE_TRACEBACK", "") in ("", "0"):
                lines[0] += f" {error!r}; MATCHSTORE_TRACEBACK=1 logs the traceback."
            else:
                lines += traceback.format_exception(error)
        text = "\n".join(hide_passwords(line.removesuffix("\n")) for line in lines)
        for token in self._tokens:
            text = text.replace(token, "***")
        return "\n".join(map(visible, text.split("\n")))


def configure(tokens: Sequence[str]) -> None:
    """Log the library's warnings and all errors. Requests are counted in metrics, not logged."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(tokens))
    logging.basicConfig(level=logging.ERROR, handlers=[handler], force=True)
    library = logging.getLogger("matchstore")
    library.handlers.clear()
    library.setLevel(logging.WARNING)
    warnings.simplefilter("always", UserWarning)  # or each distinct one would be kept for ever
