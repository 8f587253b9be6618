"""The sheets of xlsx, xls and ods workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from batchmatch.model.errors import InputError
from batchmatch.reading.tables.cells import cell_text
from batchmatch.reading.tables.decoding import visible
from batchmatch.reading.tables.grid import Grid, grid_of_rows
from batchmatch.reading.tables.source import MAX_BYTES, MAX_CELLS, check_shape, check_size

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


class Workbook:
    def __init__(self, content: bytes, name: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._name = name
        with self._reading():
            if content.startswith(_ZIP):
                _check_archive(content, name)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.sheets = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def grid(self, sheet: str) -> Grid:
        """From cell A1, so that rows and columns have the numbers that the user sees."""
        with self._reading():
            own = self._book.get_sheet_by_name(sheet)
            rows, columns = (index + 1 for index in own.end or (0, 0))
            check_shape(self._name, rows, columns, rows * columns)
            values = own.to_python(skip_empty_area=False)
        return grid_of_rows([[visible(cell_text(value)).strip() for value in row] for row in values], self._name)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        from python_calamine import CalamineError

        try:
            yield
        except InputError:
            raise
        except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
            raise InputError(
                f"{self._name}: cannot read this as a workbook ({error}). If it is a zip archive, unpack it; "
                "if it is damaged or has a password, open it and save it again as xlsx without one."
            ) from None


def _check_archive(content: bytes, name: str) -> None:
    """calamine lays a sheet out in full, so one cell in a far corner would exhaust the memory before we could ask."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(name, sum(entry.file_size for entry in archive.infolist()), MAX_BYTES, "bytes when unpacked")
        for entry in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", entry):
                _check_extent(archive.read(entry), name)


def _check_extent(sheet: bytes, name: str) -> None:
    filled = rb' r="([A-Z]{%s})(\d{1,9})"[^>/]*>'
    far = {found[1] for found in re.finditer(filled % b"2,3", sheet)}
    if far:
        letters = max(far, key=lambda own: (len(own), own))
        columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
        rows = max(int(found[2]) for found in re.finditer(filled % b"1,3", sheet))
        check_size(name, rows * columns, MAX_CELLS, f"cells in a sheet that reaches to {letters.decode()}{rows}")
