"""Files that are made to be too large or too deep are refused, by a process with little memory."""

import io
import json
import struct
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

import pytest

from tests.topology.formats import writers
from topology.formats.limits import MAX_BYTES

READER = """
import json, resource, sys
from topology.formats import InputError, read_network
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
for path in sys.argv[1:]:
    try:
        said = f"{read_network(path).graph.number_of_edges()} links"
    except (InputError, MemoryError, RecursionError) as error:
        said = repr(error)
    print(json.dumps(said))
"""
SHEET = "xl/worksheets/sheet1.xml"
STRINGS = (
    b'<Override PartName="/xl/sharedStrings.xml" ContentType='
    b'"application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"/>'
)
DEEP = "deeper than the limit of 32 levels"
LAB = "topology:\n  nodes: {a: {}, b: {}}\n"


def book(*pieces, method=zipfile.ZIP_DEFLATED, strings=""):
    """A workbook whose sheet is made of these pieces."""
    out = io.BytesIO()
    good = zipfile.ZipFile(io.BytesIO(writers.workbook(Links=[["a"]])))
    with good, zipfile.ZipFile(out, "w", method, compresslevel=1) as made:
        for name in set(good.namelist()) - {SHEET, "xl/sharedStrings.xml"}:
            made.writestr(name, good.read(name).replace(b"</Types>", STRINGS + b"</Types>"))
        space = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
        made.writestr("xl/sharedStrings.xml", f"<sst {space}><si><t>{strings}</t></si></sst>")
        with made.open(SHEET, "w") as part:
            for piece in (f"<worksheet {space}><sheetData>", *pieces, "</sheetData></worksheet>"):
                part.write(piece.encode())
    return out.getvalue()


def zip_bomb():
    """More than the cap when unpacked. One block is packed once, and repeated."""
    packer = zlib.compressobj(9, wbits=-15)
    block = packer.compress(b" " * 2**20) + packer.flush(zlib.Z_FULL_FLUSH)
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as made:
        made.writestr("xl/workbook.xml", block * 3000 + packer.flush())
    content = bytearray(out.getvalue())
    entry = content.rindex(b"PK\1\2")
    struct.pack_into("<H", content, entry + 10, zipfile.ZIP_DEFLATED)
    struct.pack_into("<I", content, entry + 24, 3000 * 2**20)
    return content


def lying(content):
    struct.pack_into("<I", content, content.rindex(b"PK\1\2") + 24, 100)
    return content


def names(letter, count):
    return " ".join(f"{letter}{n}" for n in range(count))


def aliases():
    levels = "".join(f"x{n + 1}: &x{n + 1} [{f'*x{n},' * 9}]\n" for n in range(25))
    return f"x0: &x0 [a]\n{levels}{LAB}  links: [{{endpoints: [a:1, b:1], vars: {{srlg: *x25}}}}]"


CASES = {
    "zip bomb": (zip_bomb, "16,777,216 bytes when unpacked"),
    "zip bomb that states a small size": (lambda: lying(zip_bomb()), "the workbook is damaged"),
    "xlsx, packed with bzip2": (lambda: book(method=zipfile.ZIP_BZIP2), "packed in a way"),
    "xlsx, deep": (lambda: book("<a>" * 100_000), DEEP),
    "xlsx, rows": (lambda: book("<row/>" * 2_000_000), "250,000 rows and styles"),
    "xlsx, attributes": (
        lambda: book("<row " + '="" '.join(names("a", 999).split()) + '=""/>'),
        "256 attributes",
    ),
    "xlsx, a far row": (lambda: book('<row r="999999999999"/>'), "Excel's limit"),
    "xlsx, far cells": (lambda: book('<row><c r="XFD1"/></row>' * 9999), "2,000,000 cells"),
    "xlsx, one long string everywhere": (
        lambda: book('<row><c t="s"><v>0</v></c></row>' * 9999, strings="a " * 2**20),
        "16,777,216 characters",
    ),
    "DOT, deep": (lambda: "graph " + "{" * 10**6, DEEP),
    "DOT, all to all": (
        lambda: f"graph {{ {{{names('a', 9999)}}} -- {{{names('b', 9999)}}} }}",
        "250,000 links",
    ),
    "DOT, a long default": (
        lambda: f'graph {{ edge [srlg="{"a," * 2**20}"] {"a -- b;" * 9999} }}',
        "characters on its links",
    ),
    "containerlab, deep": (lambda: LAB + "x: " + "[" * 10**6, DEEP),
    "containerlab, wide": (lambda: LAB + "x:\n" + "- a\n" * 4 * 10**6, "250,000 YAML values"),
    "containerlab, aliases": (aliases, "must be a short list"),
    "Ryu, deep": (lambda: '[{"src":' + "[" * 10**6, DEEP),
    "Ryu, escapes": (lambda: '["' + "\\n" * 8 * 10**6 + '"]', "this JSON has no"),
    "ONOS, deep": (lambda: '{"links":[{"src":' + '{"a":' * 10**6, DEEP),
    "MiniEdit, deep": (lambda: '{"switches":[{"opts":' + "[" * 10**6, DEEP),
    "networkx, deep": (lambda: "a b {'x': " + "[" * 999 + "]" * 999 + "}", DEEP),
    "networkx, signs": (lambda: "a b {'x': " + "-" * 9000 + "1}", "not a dictionary"),
    "networkx, long": (lambda: "a b {'x': [" + "1," * 8 * 10**6 + "]}", "10,000 characters"),
    "REPETITA, nodes": (lambda: "NODES\nlabel x y\n" + "a 0 0\n" * 2 * 10**6, "250,000 nodes"),
    "Rocketfuel, rows": (lambda: "a,+X b 1\n" * 10**6, "250,000 rows"),
    "NetBox, one row": (lambda: "Side A,Side B\n" + "ab," * 2_100_000, "2,000,000 cells"),
    "matrix, full": (lambda: ("1," * 600 + "\n") * 600, "250,000 entries"),
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    paths = [folder / str(number) for number in range(len(CASES))]
    for path, (make, _) in zip(paths, CASES.values()):
        content = make()
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    command = [sys.executable, "-c", READER, *map(str, paths)]
    printed = subprocess.check_output(command, cwd=Path(__file__).parents[3], text=True)
    for path in paths:
        path.unlink()
    return dict(zip(CASES, map(json.loads, printed.splitlines())))


@pytest.mark.parametrize("case", CASES)
def test_a_limit_holds_within_a_gibibyte(outcomes, case):
    assert CASES[case][1] in outcomes[case]


@pytest.mark.parametrize("write", writers.WRITERS)
def test_every_format_has_the_same_limit_on_its_size(refusal, write):
    content = write(writers.NODES, writers.ARCS)
    content = content.encode() if isinstance(content, str) else content
    assert refusal(content + b" " * MAX_BYTES) == "the file is larger than the limit of 16 MiB"
