"""The formatting of an xlsx sheet.

openpyxl takes several times as long over a sheet as calamine does, so it is called only for what needs the styles, and
only if a font is struck out. Hidden rows and formulas, which many clean sheets have, are looked up in the bytes.
"""

import html
import io
import posixpath
import re
import warnings
import zipfile
from functools import cache, cached_property
from typing import Any
from xml.etree import ElementTree

from batchmatch.reading.tables.formatting import Area, CellFormula, Formatting, column_letters, column_number
from batchmatch.reading.tables.source import MAX_COLUMNS

_STRIKE = re.compile(rb"strike(?!\s+val=.(?:0|false))[ />]")
_HIDDEN = re.compile(rb' h(?:idden="(?:1|true)|t="0(?:\.0*)?)"')
_FORMULA = rb' r="%s(\d+)"[^>]*>\s*<(?:\w+:)?f\b([^>]*)>([^<]*)'
_ANY_FORMULA = re.compile(_FORMULA % b"[A-Z]+")
_ONE_BY_ONE = 300  # cells; for more, it is quicker to find a whole column at once
_TOP_ROWS = 1000
_SHARED = re.compile(rb'si="(\d+)"')


class XlsxFormatting:
    def __init__(self, content: bytes, archive: zipfile.ZipFile, parts: dict[str, bytes]) -> None:
        """`parts` are the sheets' XML by their path in the archive."""
        self._content, self._archive, self._parts = content, archive, parts

    def of(self, sheet: str) -> Formatting:
        path = next(iter(self._parts)) if len(self._parts) == 1 else self._paths.get(sheet, "")
        xml, formatting = self._parts.get(path, b""), Formatting()
        if b"hidden=" in xml or b' ht="0' in xml:
            _note_hidden(xml, formatting)
        if b"</f>" in xml or (b"<sheetData" not in xml and b":f>" in xml):
            formatting.formula_at = _Formulas(xml).at
        fonts, _, conditional = self._part("xl/styles.xml").partition(b"dxfs")
        if _STRIKE.search(conditional):
            formatting.struck_by_rule = _struck_by_rule(xml, conditional)
        if _STRIKE.search(fonts) or _STRIKE.search(xml) or self._has_struck_text:
            try:
                formatting.struck = self._struck(sheet)
            except Exception as error:  # openpyxl has no one class for what it cannot read
                formatting.fault = str(error)[:100] or type(error).__name__
        return formatting

    def _part(self, path: str) -> bytes:
        return self._archive.read(path) if path in self._archive.namelist() else b""

    @cached_property
    def _has_struck_text(self) -> bool:
        return _STRIKE.search(self._part("xl/sharedStrings.xml")) is not None

    @cached_property
    def _paths(self) -> dict[str, str]:
        relations = ElementTree.fromstring(self._part("xl/_rels/workbook.xml.rels"))
        targets = {own.get("Id"): posixpath.join("/xl", own.get("Target", "")).lstrip("/") for own in relations}
        return {
            sheet.get("name", ""): targets.get(value, "")
            for sheet in ElementTree.fromstring(self._part("xl/workbook.xml")).iterfind(".//{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id")
        }

    def _struck(self, sheet: str) -> set[tuple[int, int]]:
        import openpyxl

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of features that would be lost if the workbook were saved again
            book = openpyxl.load_workbook(
                io.BytesIO(self._content), read_only=True, data_only=True, keep_links=False, rich_text=True
            )
            cells = book[sheet]
            cells.reset_dimensions()  # some programs state wrong ones
            return {(cell.row, cell.column) for row in cells.iter_rows() for cell in row if _is_struck(cell)}


def _is_struck(cell: Any) -> bool:
    if cell.value is None:
        return False
    whole = bool(cell.font and cell.font.strike)
    if isinstance(cell.value, list):  # text in runs, of which some have a font of their own
        return all(run.font.strike if hasattr(run, "font") else whole for run in cell.value if str(run).strip())
    return whole


def _note_hidden(xml: bytes, formatting: Formatting) -> None:
    for found in _HIDDEN.finditer(xml):
        tag = xml[xml.rfind(b"<", 0, found.start()) : xml.find(b">", found.start())]
        numbers = {key: int(value) for key, value in re.findall(rb' (r|min|max)="(\d{1,9})"', tag)}
        if b"r" in numbers:
            formatting.hidden_rows.append(numbers[b"r"])
        elif b"min" in numbers and b"max" in numbers:
            formatting.hidden_columns += range(numbers[b"min"], min(numbers[b"max"], MAX_COLUMNS) + 1)


def _struck_by_rule(xml: bytes, styles: bytes) -> list[Area]:
    striking = {i for i, style in enumerate(re.split(rb"<(?:\w+:)?dxf\b", styles)[1:]) if _STRIKE.search(style)}
    rules = re.findall(rb'(?s)conditionalFormatting [^>]*?sqref="([^"]*)"(.*?)conditionalFormatting>', xml)
    return [
        area
        for cells, rule in rules
        if striking.intersection(map(int, re.findall(rb'dxfId="(\d{1,9})"', rule)))
        for area in CellFormula(cells.decode(errors="replace")).references()
    ]


class _Formulas:
    def __init__(self, xml: bytes) -> None:
        self._xml = xml
        self._column = cache(self._find_column)
        self._asked = 0

    def at(self, row: int, column: int) -> CellFormula | None:
        self._asked += 1
        found = self._find_cell(row, column) if self._asked <= _ONE_BY_ONE else self._column(column).get(b"%d" % row)
        if found is None:
            return None
        attributes, text = found
        if text.strip():
            return CellFormula(_text(text))
        shared = _SHARED.search(attributes)
        if shared is None or shared[1] not in self._first_cells:
            return None
        first_row, first_column, text = self._first_cells[shared[1]]
        return CellFormula(_text(text), row - first_row, column - first_column)

    def _find_cell(self, row: int, column: int) -> tuple[bytes, bytes] | None:
        """The cells that are asked for stand near the top or near the end, so the search starts from there."""
        address = b' r="%s%d"' % (column_letters(column).encode(), row)
        start = self._xml.find(address) if row < _TOP_ROWS else self._xml.rfind(address)
        found = _ANY_FORMULA.match(self._xml, start) if start >= 0 else None
        return (found[2], found[3]) if found else None

    def _find_column(self, column: int) -> dict[bytes, tuple[bytes, bytes]]:
        found = re.findall(_FORMULA % column_letters(column).encode(), self._xml)
        return {row: (attributes, text) for row, attributes, text in found}

    @cached_property
    def _first_cells(self) -> dict[bytes, tuple[int, int, bytes]]:
        """A formula that was filled down or across is written once, in the first cell of its range."""
        cells = {}
        for found in re.finditer(rb' ref="([A-Z]+)(\d+)[^>]*>([^<]*)', self._xml):
            tag = self._xml[self._xml.rfind(b"<", 0, found.start()) : found.start(3)]
            if shared := _SHARED.search(tag):
                cells[shared[1]] = (int(found[2]), column_number(found[1].decode()), found[3])
        return cells


def _text(xml: bytes) -> str:
    return html.unescape(xml.decode(errors="replace"))
