"""The formatting of ods and xls sheets. Like that of xlsx, it is read only if the bytes show a sign of any."""

import io
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from batchmatch.reading.tables.formatting import Area, CellFormula, Formatting

_ODS_SIGNS = (rb'line-through-style="(?!none)', rb'visibility="(?:collapse|filter)', rb'-spanned="(?!1")')
_ODS_FORMULA_BYTES = 2 * 10**6  # a larger sheet is not parsed for its formulas alone

# A FONT record with the bit for "struck out", a ROW record with that for "hidden", or a COLINFO record with it.
_XLS_SIGNS = (
    rb"\x31\x00[\x10-\x60]\x00.[\x00-\x1f][\x08-\x0f]\x00",
    rb"\x08\x02\x10\x00.{12}[\x20-\x3f\x60-\x7f\xa0-\xbf\xe0-\xff]",
    rb"\x7d\x00\x0c\x00.{8}[\x01\x03\x05\x07]",
)


def xls_formatting(content: bytes, sheet: str) -> Formatting:
    """With no formulas, which xlrd does not give."""
    if not any(re.search(sign, content, re.DOTALL) for sign in _XLS_SIGNS):
        return Formatting()
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=content, formatting_info=True, on_demand=True, logfile=io.StringIO())
        cells = book.sheet_by_name(sheet)
        striking = {i for i, style in enumerate(book.xf_list) if book.font_list[style.font_index].struck_out}
    except Exception as error:  # xlrd has no one class for what it cannot read
        return Formatting(fault=str(error)[:100] or type(error).__name__)
    places = ((row, column) for row in range(cells.nrows) for column in range(cells.ncols))
    return Formatting(
        struck={(row + 1, column + 1) for row, column in places if cells.cell_xf_index(row, column) in striking},
        hidden_rows=[row + 1 for row, info in cells.rowinfo_map.items() if info.hidden],
        hidden_columns=[column + 1 for column, info in cells.colinfo_map.items() if info.hidden],
    )


def ods_formatting(xml: bytes, sheet: str, size: tuple[int, int]) -> Formatting:
    """`xml` is the content.xml, and `size` the rows and columns up to the last value."""
    formatting = Formatting()
    has_formulas = len(xml) < _ODS_FORMULA_BYTES and b":formula=" in xml
    if not has_formulas and not any(re.search(sign, xml) for sign in _ODS_SIGNS):
        return formatting
    root = ElementTree.fromstring(xml)
    striking = {
        _get(style, "name")
        for style in root.iterfind(".//{*}style")
        if any(_get(own, "text-line-through-style") not in ("", "none") for own in style)
    }
    table = next((own for own in root.iterfind(".//{*}table") if _get(own, "name") == sheet), Element("table"))
    columns = dict(_numbered(table.findall(".//{*}table-column"), "columns", size[1]))
    formatting.hidden_columns = [number for number, column in columns.items() if _is_hidden(column)]
    formulas = {}
    for row, cells in _numbered(table.findall(".//{*}table-row"), "rows", size[0]):
        if _is_hidden(cells):
            formatting.hidden_rows.append(row)
        for column, cell in _numbered(list(cells), "columns", size[1]):
            style = _get(cell, "style-name") or _get(columns.get(column, cell), "default-cell-style-name")
            if style in striking:
                formatting.struck.add((row, column))
            down, across = _count(cell, "number-rows-spanned"), _count(cell, "number-columns-spanned")
            if down * across > 1:
                formatting.merged.append(Area(row, column, row + down - 1, column + across - 1))
            if text := _get(cell, "formula"):  # of:=SUM([.A2:.A7])
                formulas[row, column] = CellFormula(re.sub(r"\[\.|(?<=:)\.|\]", "", text).replace(".", "!"))
    if formulas:
        formatting.formula_at = lambda row, column: formulas.get((row, column))
    return formatting


def _get(element: Element, name: str) -> str:
    """An attribute, in whichever namespace."""
    return next((value for key, value in element.items() if key.endswith(f"}}{name}")), "")


def _count(element: Element, name: str) -> int:
    return int(_get(element, name) or 1)


def _is_hidden(element: Element) -> bool:
    return _get(element, "visibility") in ("collapse", "filter")


def _numbered(elements: list[Element], what: str, most: int) -> Iterator[tuple[int, Element]]:
    """One element stands for a run of equal rows or cells."""
    first = 1
    for element in elements:
        end = first + _count(element, f"number-{what}-repeated")
        for number in range(first, min(end, most + 1)):
            yield number, element
        first = end
