import csv
import io

import networkx as nx
import pytest

from ryu_app.domain.settings import Policy
from ryu_app.offline.export import csv_row, write_csv
from ryu_app.offline.survey import Survey


def as_csv(inventory):
    out = io.StringIO()
    write_csv(out, inventory, Survey(inventory, Policy()).rows(csv_row))
    return out.getvalue()


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@A1", "\t=1", "a;=1", 'a;"=1', "\uff1d1"])
def test_no_cell_starts_a_formula_however_the_row_is_split(inventory_of, name, delimiter):
    graph = nx.Graph()
    nx.add_path(graph, [f"{name}a", name, f"{name}z"], srlg=[name])
    rows = list(csv.reader(io.StringIO(as_csv(inventory_of(graph))), delimiter=delimiter))
    assert len(rows) == 4
    assert not [
        cell for row in rows for cell in row if cell.strip().startswith(tuple("=+-@\uff1d"))
    ]


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *[(name, f"'{name}") for name in ("007", "1e5", "3-4", "1.10", "MAR1", "true", "1" * 16)],
        *[(name, name) for name in ("7", "Marseille", 'a, "b"', "a-1")],
    ],
)
def test_only_names_that_a_spreadsheet_would_rewrite_are_marked(inventory_of, name, cell):
    (row,) = csv.DictReader(io.StringIO(as_csv(inventory_of(nx.path_graph([name, "z"])))))
    assert (row["src"], row["cost"]) == (cell, "1.5")


@pytest.mark.parametrize(("name", "start"), [("Köln", "\ufeffsrc,"), ("Bonn", "src,")])
def test_a_byte_order_mark_is_written_only_where_excel_needs_it(inventory_of, name, start):
    assert as_csv(inventory_of(nx.path_graph([name, "z"]))).startswith(start)


def test_a_pair_with_no_path_has_a_whole_row(inventory_of):
    header, row = csv.reader(io.StringIO(as_csv(inventory_of(nx.empty_graph("ab")))))
    assert row == ["a", "b", "down"] + [""] * (len(header) - 3)
