"""Tables as the sheets of an xlsx file: numbers as numbers, text as text, frozen headers, fit to print."""

import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from typing import Any

import pandas as pd
import xlsxwriter

_PORTRAIT = 95  # characters across a page
_MOST_PAGES = 1000
_SAMPLE = 500  # rows that set a column's width


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table, or in its place a notice of why it is not there."""

    name: str
    table: pd.DataFrame | str
    decimals: Mapping[str, int | None] = field(default_factory=dict)  # by column
    frozen: int = 0  # columns that stay in view, and on every page
    filtered: bool = True


def workbook_bytes(sheets: Sequence[Sheet]) -> bytes:
    """Made in memory, so that the only write to a disk is the caller's."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # the same bytes each time, and known as ours
        style = cache(lambda **keys: book.add_format({"valign": "top", "bottom": 7, **keys}))
        for sheet in sheets:
            page = book.add_worksheet(sheet.name)
            page.set_paper(9)  # A4
            page.set_margins(left=0.5, right=0.5)
            page.set_header("&L&A&R&F")
            page.set_footer("&CPage &P of &N")
            if isinstance(sheet.table, str):
                page.set_column(0, 0, 80)
                page.write_string(0, 0, sheet.table, style(text_wrap=True, bottom=0))
            else:
                _fill(page, sheet, sheet.table, style)
    return file.getvalue()


def _fill(page: Any, sheet: Sheet, table: pd.DataFrame, style: Any) -> None:
    across = 0.0
    for index, (title, column) in enumerate(table.items()):
        cells, digits = column.tolist(), sheet.decimals.get(str(title))
        numeric = column.dtype.kind in "iuf"
        width = _width(str(title), cells[:: 1 + len(cells) // _SAMPLE] + cells[-1:], digits)
        page.set_column(index, index, width)
        across += width
        head = style(bold=True, bottom=1, bg_color="#E6E9ED", num_format="@", align="center" if numeric else "left")
        _write_text(page, 0, index, str(title), head)
        pattern = "General" if digits is None else f"0.{'0' * digits}".rstrip(".")
        number = style(num_format=pattern, align="right" if numeric else "left", indent=int(numeric))
        text, wrapped = style(num_format="@"), style(num_format="@", text_wrap=True)
        for row, cell in enumerate(cells, 1):
            if isinstance(cell, str):
                _write_text(page, row, index, cell, wrapped if len(cell) > width else text)
            elif isinstance(cell, bool):
                page.write_boolean(row, index, cell, number)
            elif isinstance(cell, int | float) and math.isfinite(cell):
                page.write_number(row, index, cell, number)
            else:
                page.write_blank(row, index, None, number)
    page.freeze_panes(1, sheet.frozen)
    page.repeat_rows(0)
    if sheet.filtered:
        page.autofilter(0, 0, len(table), table.shape[1] - 1)
    if across > _PORTRAIT:
        page.set_landscape()
    pages = min(math.ceil(across / (2 * _PORTRAIT)), _MOST_PAGES)
    page.fit_to_pages(pages, 0)
    if pages > 1 and sheet.frozen:
        page.repeat_columns(0, sheet.frozen - 1)


def _write_text(page: Any, row: int, column: int, text: str, style: Any) -> None:
    text = text.encode("utf-8", "backslashreplace").decode()
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy such a string into the file as markup. In pieces it is escaped.
        page.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        page.write_string(row, column, text, style)


def _width(title: str, cells: list[Any], digits: int | None) -> float:
    """Wide enough that no number shows as ###, and that the filter's button does not hide the title."""
    pattern = ".10g" if digits is None else f".{digits}f"
    longest = max((len(format(cell, pattern) if isinstance(cell, float) else str(cell)) for cell in cells), default=0)
    return min(max(longest + 3, len(title) + 5), 70)
