"""Imports the optional libraries that read a format, and translates their errors."""

from collections.abc import Iterator
from contextlib import contextmanager
from errno import EINVAL
from importlib import import_module
from typing import Any

from matchstore.errors import InputError, MatchstoreError, MissingPackageError
from matchstore.formats.text.cell_syntax import excerpt

_EXTRAS = {"pyarrow": "arrow", "openpyxl": "excel", "networkx": "graphs", "defusedxml": "graphs"}


def library(module: str, needed_for: str) -> Any:
    """Import `module`, or raise `MissingPackageError` with instructions to install it."""
    package = module.partition(".")[0]
    try:
        import_module(package)
        return import_module(module)
    except ImportError:
        raise MissingPackageError(
            f"Reading {needed_for} needs {package}, of the extra `{_EXTRAS[package]}`; "
            f"install it with: pip install {package}"
        ) from None


@contextmanager
def library_errors_as_damage(name: str, kind: str) -> Iterator[None]:
    """Report a library's error as a damaged file. Damage can cause any class of exception."""
    try:
        yield
    except MatchstoreError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno not in (None, EINVAL):
            raise  # a real I/O error; EINVAL comes from a seek to a damaged offset
        raise damaged(name, kind, cause_of(error)) from None


def cause_of(error: Exception) -> str:
    return excerpt(str(error).strip().partition("\n")[0] or type(error).__name__)


def damaged(name: str, kind: str, cause: str) -> InputError:
    return InputError(
        f"{name} is truncated, damaged or not valid {kind} ({cause}); fetch or export it again.",
        code="damaged_input",
    )
