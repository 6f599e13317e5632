"""Opens an .xlsx workbook within the limits, and selects a sheet."""

import warnings
import zipfile
from functools import partial
from typing import IO, Any

from matchstore.errors import InputError
from matchstore.formats.libraries import library, library_errors_as_damage
from matchstore.formats.limits import ExpansionBudget, Limits
from matchstore.formats.text.cell_syntax import excerpt
from matchstore.formats.text.xml_safety import check_xml

_UNSUPPORTED = {
    "xl/workbook.bin": "an .xlsb workbook; save it as .xlsx or CSV",
    "content.xml": "an OpenDocument file, such as .ods; save the sheet as .xlsx or CSV",
}


def open_workbook(file: IO[bytes], name: str, limits: Limits) -> Any:
    what = f"The workbook {name}"
    whole = ExpansionBudget(limits, what, file.seek(0, 2))
    with library_errors_as_damage(name, "zip or .xlsx"), zipfile.ZipFile(file) as archive:
        parts = archive.namelist()
        if not any(part.startswith("xl/workbook") and part.endswith(".xml") for part in parts):
            known = (other for part, other in _UNSUPPORTED.items() if part in parts)
            other = next(known, "a zip archive; unpack it and name the file inside")
            raise InputError(f"{name} is binary, {other}.", code="unsupported_format")
        excel = library("openpyxl.reader.excel", "an .xlsx workbook")
        for part in archive.infolist():  # zipfile never returns more than a part's declared size
            ExpansionBudget(limits, what, part.compress_size).charge(part.file_size)
            whole.charge(part.file_size)
        for part in archive.infolist():
            with archive.open(part) as stream:
                if part.filename.endswith((".xml", ".rels")) and part.file_size:
                    check_xml(iter(partial(stream.read, 1 << 20), b""), name, limits)
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns about irrelevant styles
            reader = excel.ExcelReader(file, read_only=True, data_only=True, keep_links=False)
            reader.read_strings = partial(_read_strings, reader)
            reader.read()
        return reader.wb


def _read_strings(reader: Any) -> None:
    """Load the shared strings with their escapes intact.

    openpyxl decodes only one kind of escape, after which the others are ambiguous.
    """
    from openpyxl.cell.text import Text
    from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
    from openpyxl.xml.functions import iterparse

    if (part := reader.package.find(SHARED_STRINGS)) is None:
        return
    with reader.archive.open(part.PartName[1:]) as stream:
        for _, node in iterparse(stream):
            if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                reader.shared_strings.append(Text.from_tree(node).content)
                node.clear()


def pick_sheet(workbook: Any, wanted: str | int | None, name: str) -> Any:
    """Return the wanted sheet, or the first visible one. A name takes priority over a number."""
    sheets = workbook.worksheets
    if not sheets:
        raise InputError(f"{name} has no sheet of cells; check that it is the right file.")
    if wanted is None:
        return next((sheet for sheet in sheets if sheet.sheet_state == "visible"), sheets[0])
    word = str(wanted).strip().casefold()
    named = [s for s in sheets if isinstance(wanted, str) and s.title.strip().casefold() == word]
    numbered = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == word]
    if not (named or numbered):
        choices = ", ".join(excerpt(sheet.title) for sheet in sheets[:12])
        raise InputError(
            f"{name} has no sheet {excerpt(str(wanted))}; choose from {choices}, "
            f"or give a number from 1 to {len(sheets)}.",
            code="invalid_option",
        )
    return (named or numbered)[0]
