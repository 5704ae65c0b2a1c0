"""A small workbook can describe an enormous sheet."""

import io
import struct
import zipfile
from pathlib import Path

import openpyxl
import pytest
from known_table import read

from sbml_boundary.errors import InputError

NUMBER = '<t:table-cell o:value-type="float" o:value="{}" t:number-columns-repeated="{}"/>'
WORD = '<t:table-cell o:value-type="string"><o:annotation><x:p>remark</x:p></o:annotation><x:p>{}</x:p></t:table-cell>'
CLOCK = '<t:table-cell o:value-type="time" o:time-value="PT{}H30M00S"/>'


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def row(cells, repeats=1):
    return f'<t:table-row t:number-rows-repeated="{repeats}">{cells}</t:table-row>'


def ods(below):
    rows = row(WORD.format("time") + WORD.format("A")) + row(CLOCK.format(0) + NUMBER.format(1, 1))
    rows += row(CLOCK.format(25) + NUMBER.format(2.5, 1))
    spaces = {"o": "office", "t": "table", "x": "text", "s": "style"}
    names = " ".join(f'xmlns:{key}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for key, name in spaces.items())
    style = '<s:style s:name="off"><s:table-properties t:display="false"/></s:style>'
    hidden = f'<t:table t:name="old" t:style-name="off">{row(NUMBER.format(1, 10**9), 10**9)}</t:table>'
    return zipped({"content.xml": f'<o:d {names}>{style}<t:table t:name="a">{rows}{below}</t:table>{hidden}</o:d>'})


def test_a_stray_cell_far_down_an_open_document_costs_nothing():
    blanks = '<t:table-cell t:number-columns-repeated="1000"/>'
    table = read(ods(row(blanks, 90_000) + row(blanks + WORD.format("x")) + row(blanks, 10**9)))
    assert (table.names, table.time.tolist(), table.values.tolist()) == (("A",), [1800, 91800], [[1], [2.5]])


@pytest.mark.parametrize(("columns", "rows"), [(10**9, 1), (1, 10**9), (10_000, 10_000)])
def test_repeated_values_are_counted_before_they_are_made(columns, rows):
    with pytest.raises(InputError, match="limit"):
        read(ods(row(NUMBER.format(1, columns), rows)))


def test_a_stray_cell_in_an_old_workbook_is_refused_with_its_place():
    content = bytearray(Path(__file__).with_name("old_excel.xls").read_bytes())
    at = next(
        at
        for size in (6 + 8, 6 + 4)
        for kind in (0x203, 0x27E)
        if (at := content.find(struct.pack("<HH", kind, size))) > 0
    )
    struct.pack_into("<HH", content, at + 4, 65_000, 60_000)
    with pytest.raises(InputError, match="row 65,001 and column 60,001"):
        read(bytes(content))


def test_a_stray_cell_in_a_binary_workbook_is_refused_with_its_place():
    records = struct.pack("<BBI", 0, 4, 899_999) + struct.pack("<BBIId", 5, 16, 15_999, 0, 1.0)
    with pytest.raises(InputError, match="row 900,000 and column 16,000"):
        read(zipped({"xl/workbook.bin": "", "xl/worksheets/sheet1.bin": records}))


def test_a_stray_cell_beside_a_long_table_is_refused():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for cells in [["time", "A"], *([k, 1] for k in range(2000))]:
        book.active.append(cells)
    book.active.cell(5, 16_000, "x")
    book.save(stream)
    with pytest.raises(InputError, match="stray cell"):
        read(stream.getvalue())
