"""The sheets of xlsx, xls and ods workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import ParseError

from batchmatch.model.errors import InputError
from batchmatch.reading.tables.cells import cell_text
from batchmatch.reading.tables.decoding import visible
from batchmatch.reading.tables.formatting import Area, Formatting, column_number
from batchmatch.reading.tables.grid import Grid, grid_of_cells
from batchmatch.reading.tables.other_formatting import ods_formatting, xls_formatting
from batchmatch.reading.tables.source import MAX_BYTES, MAX_CELLS, check_shape, check_size
from batchmatch.reading.tables.xlsx_formatting import XlsxFormatting

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ODS_CONTENT = "content.xml"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


class Workbook:
    def __init__(self, content: bytes, name: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._content, self._name = content, name
        with self._reading():
            archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(_ZIP) else None
            self._parts = _sheet_parts(archive, name) if archive else {}
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self._xlsx = XlsxFormatting(content, archive, self._parts) if archive else None
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.sheets = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        self._merged: dict[str, list[Area]] = {}
        self._sizes: dict[str, tuple[int, int]] = {}

    def grid(self, sheet: str) -> Grid:
        """From cell A1, so that rows and columns have the numbers that the user sees."""
        with self._reading():
            own = self._book.get_sheet_by_name(sheet)
            rows, columns = (index + 1 for index in own.end or (0, 0))
            check_shape(self._name, rows, columns, rows * columns)
            values = own.to_python(skip_empty_area=False)
            corners = own.merged_cell_ranges or []
        self._merged[sheet] = [Area(*(index + 1 for index in (*first, *last))) for first, last in corners]
        self._sizes[sheet] = (rows, columns)
        return grid_of_cells([_text(value) for row in values for value in row], len(values))

    def formatting(self, sheet: str) -> Formatting:
        """Of a sheet whose grid has been read."""
        with self._reading():
            if _ODS_CONTENT in self._parts:
                return ods_formatting(self._parts[_ODS_CONTENT], sheet, self._sizes[sheet])
            if self._xlsx and self._parts:
                formatting = self._xlsx.of(sheet)
            else:
                formatting = xls_formatting(self._content, sheet) if self._content.startswith(_OLE) else Formatting()
        formatting.merged = self._merged[sheet]
        return formatting

    @contextmanager
    def _reading(self) -> Iterator[None]:
        from python_calamine import CalamineError

        damage = (CalamineError, zipfile.BadZipFile, zlib.error, ParseError, EOFError, OSError, OverflowError)
        try:
            yield
        except InputError:
            raise
        except BaseException as error:
            # calamine's panics are no Exception, and their class cannot be imported.
            if not isinstance(error, (*damage, RuntimeError, ValueError)) and type(error).__name__ != "PanicException":
                raise
            raise InputError(
                f"{self._name}: cannot read this as a workbook ({error}). If it is a zip archive, unpack it; "
                "if it is damaged or has a password, open it and save it again as xlsx without one."
            ) from None


def _text(value: Any) -> str:
    if type(value) is str:
        return value.strip() if value.isascii() and "\0" not in value else cell_text(visible(value))
    if type(value) is float and abs(value) < 1e16:  # the same as cell_text, which costs a call for each cell
        return str(int(value)) if value.is_integer() else repr(value)
    return cell_text(value)


def _sheet_parts(archive: zipfile.ZipFile, name: str) -> dict[str, bytes]:
    """The XML of the sheets, by its path in the archive."""
    check_size(name, sum(entry.file_size for entry in archive.infolist()), MAX_BYTES, "bytes when unpacked")
    paths = [path for path in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml|content\.xml", path)]
    parts = {path: archive.read(path) for path in paths}
    for path in parts.keys() - {_ODS_CONTENT}:
        _check_extent(parts[path], name)
    return parts


def _check_extent(sheet: bytes, name: str) -> None:
    """calamine lays a sheet out in full, so one cell in a far corner would exhaust the memory before we could ask."""
    filled = rb' r="([A-Z]{%s})(\d{1,9})"[^>/]*>'
    far = {found[1] for found in re.finditer(filled % b"2,3", sheet)}
    if far:
        letters = max(far, key=lambda own: (len(own), own)).decode()
        rows = max(int(found[2]) for found in re.finditer(filled % b"1,3", sheet))
        check_size(name, rows * column_number(letters), MAX_CELLS, f"cells in a sheet that reaches to {letters}{rows}")
