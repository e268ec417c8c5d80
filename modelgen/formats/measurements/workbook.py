"""The rows of an xlsx workbook, as text."""

import io
import zipfile

from modelgen.core.errors import InputError
from modelgen.core.files import MAX_FILE_BYTES


def _text(cell: object) -> str:
    """A stored 1.025 gets a fourth decimal, so that its point cannot be a thousands separator."""
    text = "" if cell is None else str(cell)
    return f"{text}0" if isinstance(cell, float) and text[-4:-3] == "." and "e" not in text else text


def read_sheets(path: str, data: bytes) -> list[tuple[str, list[tuple[int, list[str]]]]]:
    """Each sheet's name, and its rows with their numbers."""
    import openpyxl

    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_FILE_BYTES:
            raise InputError(
                f"the workbook unpacks to over the limit of {MAX_FILE_BYTES / 1e6:g} MB", "save it as CSV", path
            )
        sheets = []
        for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            rows = ([_text(cell) for cell in row[:200]] for row in sheet.iter_rows(values_only=True))
            sheets.append((sheet.title, [(number, row) for number, row in enumerate(rows, 1) if any(row)]))
        return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds on a damaged file
        raise InputError(f"cannot read this as an xlsx workbook: {error}", "save it again, or as CSV", path) from None
