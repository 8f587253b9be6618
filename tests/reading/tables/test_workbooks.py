import datetime
import io
import struct
import zipfile

import pytest
import xlsxwriter

ROWS = [["id", "diameter"], ["001", 35.012], [2, 35.02], ["B3", 35]]
PARTS = {"001": 35.012, "2": 35.02, "B3": 35}


def xlsx(**sheets):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for i, row in rows.items() if isinstance(rows, dict) else enumerate(rows):
                sheet.write_row(i, 0, row)
            if name == "hidden":
                sheet.hide()
    return stream.getvalue()


def ods(rows):
    def cell(value):
        typed = (
            'office:value-type="string"'
            if isinstance(value, str)
            else f'office:value-type="float" office:value="{value}"'
        )
        return f"<table:table-cell {typed}><text:p>{value}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Data">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return stream.getvalue()


def xls(rows):
    """One BIFF8 sheet, as the only stream of a compound file."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def start(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def entry(name, kind, child, first, size):
        fields = (2 * len(name) + 2, kind, 1, -1, -1, child, first, size)
        return struct.pack("<64sHBBiii36xiQ", name.encode("utf-16-le"), *fields)

    cells = b"".join(
        record(0x204, struct.pack("<HHHHB", i, j, 0, len(value), 0) + value.encode())
        if isinstance(value, str)
        else record(0x203, struct.pack("<HHHd", i, j, 0, value))
        for i, row in enumerate(rows)
        for j, value in enumerate(row)
    )
    book = start(5) + record(0x85, struct.pack("<IHBB4s", 40, 0, 4, 0, b"Data")) + record(10)
    stream = (book + start(16) + cells + record(10)).ljust(4096, b"\0")
    head = struct.pack(
        "<8s16xHHHHH10xiiiiiiiii",
        bytes.fromhex("d0cf11e0a1b11ae1"),
        62,
        3,
        0xFFFE,
        9,
        6,
        1,
        1,
        0,
        4096,
        -2,
        0,
        -2,
        0,
        0,
    )
    chain = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    return head.ljust(512, b"\xff") + chain.ljust(512, b"\xff") + directory.ljust(512, b"\0") + stream


@pytest.mark.parametrize("content", [xlsx(Data=ROWS), ods(ROWS), xls(ROWS)], ids=["xlsx", "ods", "xls"])
def test_workbooks_are_known_by_their_content(read, content):
    assert read(content).parts() == PARTS


def test_a_hand_kept_sheet(read, refusal):
    day = datetime.date(2024, 3, 1)
    rows = {
        1: [None, "Bores"],
        2: [None, "Date", day],
        4: [None, "Serial", "Day", "Diameter\n(mm)"],
        5: [None, 1, day, 35.012],
        6: [None, 2, day, "35,02"],
        7: [None, 3, day, " 35.03 "],
        9: [None, "Mean", None, 35.02],
    }
    found = read(xlsx(Data=rows), column=4)
    assert (found.parts(), found.feature().unit) == ({"1": 35.012, "2": 35.02, "3": 35.03}, "mm")
    assert "sheet 'Data', row 7: column 'Diameter (mm)' has 'worn'" in refusal(
        xlsx(Data=rows | {6: [None, 2, day, "worn"]})
    )


def test_the_sheet_is_chosen_only_where_one_can_be_meant(read, refusal):
    other = [["id", "weight"], ["W1", 2.5]]
    assert read(xlsx(Cover=[["Report"]], Empty=[], Data=ROWS, hidden=other)).parts() == PARTS
    assert read(xlsx(Other=other, Parts=ROWS)).parts() == PARTS
    both = xlsx(Other=other, Data=ROWS)
    for keys in ({"sheet": "data"}, {"sheet": 2}, {"column": "diameter"}):
        assert read(both, **keys).parts() == PARTS
    assert 'set components.part.sheet = "Other"' in refusal(both)
    assert "Did you mean 'Data'" in refusal(both, sheet="Date")


def test_broken_and_oversized_workbooks_are_refused(refusal, monkeypatch):
    assert "cannot read this as a workbook" in refusal(xlsx(Data=ROWS)[:500])
    assert "cannot read this as a workbook" in refusal(xls(ROWS)[:600])
    assert "no rows" in refusal(xlsx(Data=[]))
    assert "reaches to XFD1048576" in refusal(xlsx(Data={0: ["id"], 1_048_575: [None] * 16_383 + [1]}))
    monkeypatch.setattr("batchmatch.reading.tables.workbooks.MAX_BYTES", 1000)
    assert "when unpacked" in refusal(xlsx(Data=ROWS))
