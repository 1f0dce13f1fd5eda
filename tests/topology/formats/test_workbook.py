import io
import random
import zipfile

import openpyxl

from tests.topology.formats.ring import links_of
from tests.topology.formats.test_fuzz import damaged, outcome
from tests.topology.formats.writers import workbook

LINKS = [["From", "To", "Length"], ["Oak", "Elm", 2], ["Elm", 7, 0.1 + 0.2]]
READ = [("7", "Elm", 0.3), ("Elm", "Oak", 2)]


def edited(content, edit):
    book, out = openpyxl.load_workbook(io.BytesIO(content)), io.BytesIO()
    edit(book)
    book.save(out)
    return out.getvalue()


def test_the_links_are_found_among_other_sheets(read):
    traffic = [["From", "To", "Mbps"], ["Oak", 7, 5]]
    network = read(workbook(About=[["Plan for May"]], Traffic=traffic, West=[["Ring"], [], *LINKS]))
    assert links_of(network) == READ
    assert "the table at line 3 of the sheet 'West'" in network.notes[0]


def test_two_sheets_of_links_are_not_added_up(read, refusal):
    content = workbook(Old=LINKS, New=LINKS)
    assert "several tables (line 1 of the sheet 'Old', line 1 of" in refusal(content)
    hidden = edited(content, lambda book: setattr(book["New"], "sheet_state", "hidden"))
    assert links_of(read(hidden)) == READ


def test_a_merged_cell_holds_for_each_of_its_rows(read):
    rows = [["From", "To", "SRLG"], ["a", "b", "weir"], [None, "c"], ["a", "d"], "A2:A3", "C2:C3"]
    graph = read(workbook(Links=rows)).graph
    assert [srlg for *_, srlg in graph.edges("a", data="srlg")] == [["weir"], ["weir"], None]


def test_a_cell_s_format_may_hold_its_unit_or_leading_zeros(read):
    def shape(book):
        for cell, shown in (("C2", '0 "m"'), ("C3", '0.0\\ "km"'), ("B3", "000")):
            book.active[cell].number_format = shown

    content = edited(workbook(Links=LINKS), shape)
    assert links_of(read(content)) == [("007", "Elm", 0.3), ("Elm", "Oak", 0.002)]


def test_a_formula_with_no_saved_result_is_not_taken_for_an_empty_cell(refusal):
    content = workbook(Links=[["From", "To", "SRLG"], ["a", "b", "=Z1"]])
    assert refusal(content).startswith("the formula in 'C2' has no saved result")


def test_a_damaged_workbook_is_planned_or_refused(read):
    dice, outcomes = random.Random(3), set()
    with zipfile.ZipFile(io.BytesIO(workbook(Links=LINKS))) as good:
        parts = {name: good.read(name).decode() for name in good.namelist()}
    for _ in range(80):
        victim, out = dice.choice([*parts, *["xl/worksheets/sheet1.xml"] * 8]), io.BytesIO()
        with zipfile.ZipFile(out, "w") as bad:
            for name, text in parts.items():
                bad.writestr(name, damaged(text, dice) if name == victim else text)
        outcomes.add(outcome(read, out.getvalue()))
    assert outcomes == {"read", "refused"}
