import pytest

from tests.topology.formats.writers import lines


def groups(network):
    return [srlg for *_, srlg in network.graph.edges(data="srlg", default=[])]


def table(*cells, heading="srlg"):
    return lines(f"from,to,{heading}", *(f'hub,n{n},"{cell}"' for n, cell in enumerate(cells)))


@pytest.mark.parametrize(
    "heading",
    ["Shared Risk Group", "SRLG ID", "Shared-risk link groups", "cf_srlg", "SRG", "Fate sharing"],
)
def test_groups_are_found_under_other_headings(read, heading):
    assert groups(read(table("weir", heading=heading))) == [["weir"]]


@pytest.mark.parametrize("headings", ["SRLG 1,SRLG 2,km", "SRLG,SRLG,km", "Risks,,km"])
def test_several_columns_add_up(read, headings):
    network = read(f"from,to,{headings}\nhub,a,weir,pole,1\nhub,b,,weir,1\n")
    assert groups(network) == [["pole", "weir"], ["weir"]]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["Weir", "WEIR"], [["Weir"], ["Weir"]]),
        (["duct-7", "Duct 7.", "duct7"], [["duct-7"]] * 3),
        (["11 12", "d-1 12"], [["11", "12"], ["12", "d-1"]]),
        (["weir pole", "Pole"], [["pole", "weir"], ["pole"]]),
        (["weir pole", "pole weir"], [["pole", "weir"]] * 2),
        (["weir/pole", "pole"], [["pole", "weir"], ["pole"]]),
        (["duct 7", "duct 8"], [["duct 7"], ["duct 8"]]),
        (["['old weir', 'pole']", "{'pole'}"], [["old weir", "pole"], ["pole"]]),
        (["[11, 12]", "(12,)", "[12 13]"], [["11", "12"], ["12"], ["12", "13"]]),
        (["frozenset({'a'})", "set()", "[]"], [["a"], [], []]),
        (["12.0", "12"], [["12"], ["12"]]),
        (["-", "N/A", "none", "nan", "\u2014"], [[]] * 5),
    ],
)
def test_a_cell_may_be_written_in_many_ways(read, cells, expected):
    assert groups(read(table(*cells))) == expected


def test_names_that_share_a_word_are_pointed_out(read):
    (note,) = read(table("east weir", "west weir")).notes
    assert "different risk groups: 'east weir' and 'west weir'" in note


def test_the_number_of_groups_and_the_unused_columns_are_always_said(read):
    text = "from,to,km,Conduit,SRLG count,srlg\na,b,1,x,2,p;q\n"
    said = "The file has 2 risk groups. Not used for routing: 'Conduit', 'SRLG count'."
    assert read(text).risk_note == said
    assert read("from,to,km\na,b,1\n").risk_note == "The file has no risk groups."
    assert read("from,to,km\na,b,1\n", "hops").unused == ("km",)


def test_groups_that_are_not_on_links_are_pointed_out(read):
    network = read('{"graph": {"srlgs": {"weir": [0]}}, "nodes": [{"id": 1}], "edges": []}')
    assert network.notes == ("Risk groups are read from links, so 'srlgs' is not used.",)
