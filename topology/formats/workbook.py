"""Excel workbooks (.xlsx), read with openpyxl once the archive is known to be within the limits.

A workbook is a zip archive of XML, and either layer can be far larger than the file. So each part
is unpacked and checked here, and openpyxl sees only the checked copy.
"""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from topology.formats.errors import InputError, UnknownFormatError, printable, quote
from topology.formats.limits import MAX_BYTES, MAX_COLUMNS, MAX_ELEMENTS, MAX_ITEMS, Quota
from topology.formats.numerals import is_unit
from topology.formats.rows import Grid, quotas, tidy_rows
from topology.formats.xmltree import scan_xml

_MAX_PARTS = 1000
_LAST_ROW = 2**20
# What a sheet and its strings are made of. openpyxl makes a large object of any other element.
_CELL_TAGS = ("c", "v", "f", "is", "t", "si")


def read_workbook(data: bytes) -> list[Grid]:
    """The rows of each sheet that is not hidden. A formula gives its saved result."""
    import openpyxl  # slow to import

    try:
        copy, merged = _unpack(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of features that it does not keep
            book = openpyxl.load_workbook(copy, read_only=True, data_only=True, keep_links=False)
            limits, text = quotas(), Quota(MAX_BYTES, "characters")
            grids = []
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    # A sheet that is read as a stream does not know its merged cells.
                    rows = _rows(sheet, merged.pop(vars(sheet)["_worksheet_path"]), text)
                    grids.append(Grid(list(tidy_rows(rows, *limits)), name=sheet.title))
            return grids
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile and openpyxl raise whatever a damaged part leads to
        cause = printable(str(error)[:200])
        raise InputError(f"the workbook is damaged ({cause}); save the sheet as CSV") from None


def _unpack(data: bytes) -> tuple[io.BytesIO, dict[str, list[str]]]:
    """A copy of the XML parts, and the ranges of merged cells in each."""
    copy, merged = io.BytesIO(), {}
    size = Quota(MAX_BYTES, "bytes when unpacked")
    elements = Quota(MAX_ELEMENTS, "XML elements"), Quota(MAX_ITEMS, "rows and styles")
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(copy, "w") as checked:
        if "xl/workbook.xml" not in archive.namelist():
            raise UnknownFormatError(
                "this is a zip archive but no .xlsx workbook; unpack it, or save the sheet as CSV"
            )
        Quota(_MAX_PARTS, "parts").take(len(archive.infolist()))
        for name in dict.fromkeys(archive.namelist()):
            if not name.endswith((".xml", ".rels")):
                continue
            # zipfile bounds what it inflates at a time for these two methods only.
            if archive.getinfo(name).compress_type not in (
                zipfile.ZIP_STORED,
                zipfile.ZIP_DEFLATED,
            ):
                raise InputError(f"{quote(name)} is packed in a way that workbooks are not")
            with archive.open(name) as part:
                content = part.read(MAX_BYTES + 1)  # the size that the archive states may be false
            size.take(len(content))
            merged[name] = _check(content, *elements)
            checked.writestr(name, content)
    return copy, merged


def _check(content: bytes, cells: Quota, others: Quota) -> list[str]:
    ranges: list[str] = []
    cell: dict[str, str] = {}
    inside = ""

    def start(tag: str, attributes: dict[str, str], _: int) -> None:
        nonlocal cell, inside
        inside = tag
        cells.take()
        if len(attributes) > MAX_COLUMNS:
            raise InputError(f"an XML element has more than the limit of {MAX_COLUMNS} attributes")
        others.take(tag not in _CELL_TAGS)
        if tag == "mergeCell":
            ranges.append(attributes.get("ref", ""))
        elif tag == "c":
            cell = attributes
        elif tag == "f" and cell.get("t", "n") == "n":
            cell["pending"] = "yes"

    def text(piece: str) -> None:
        if inside == "v" and piece.strip():
            cell.pop("pending", None)

    def end(tag: str) -> None:
        if tag == "c" and "pending" in cell:
            raise InputError(
                f"the formula in {quote(cell.get('r'))} has no saved result; "
                "open the workbook in a spreadsheet and save it"
            )

    scan_xml(content, start, end, text)
    return ranges


def _rows(sheet: Any, merged: list[str], text: Quota) -> Iterator[tuple[int, list[str]]]:
    from openpyxl.utils import range_boundaries

    # A cell that is merged downwards, such as one duct beside three links, holds for each row.
    starts: dict[int, list[tuple[int, int]]] = {}
    for left, top, _, bottom in map(range_boundaries, merged):
        if left and top and bottom:
            starts.setdefault(top, []).append((left - 1, bottom))
    carried: dict[int, tuple[int, str]] = {}
    sheet.reset_dimensions()  # the stated ones may be wrong, and would cut rows off
    for line, row in enumerate(sheet.iter_rows(), 1):
        if line > _LAST_ROW:
            raise InputError(f"the sheet goes past Excel's limit of {_LAST_ROW:,} rows")
        cells = list(map(_shown, row))
        if any(cells):
            carried = {column: held for column, held in carried.items() if held[0] >= line}
            for column, (_, value) in carried.items():
                cells += [""] * (column + 1 - len(cells))
                cells[column] = value
            for column, bottom in starts.get(line, ()):
                carried[column] = bottom, "".join(cells[column : column + 1])
            text.take(sum(map(len, cells)), line)
        yield line, cells


def _shown(cell: Any) -> str:
    """The value, with the leading zeros or the unit that the cell's format shows."""
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        return "" if value is None else str(value)
    shape = cell.number_format[:100]
    text = f"{value:.15g}"
    if set(shape) == {"0"} and text.isdigit():
        return text.zfill(len(shape))
    unit = shape.partition(";")[0].lstrip("#0,.").replace('"', "").replace("\\", "").strip()
    return f"{text} {unit}" if is_unit(unit) else text
