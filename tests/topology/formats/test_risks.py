import pytest

from tests.topology.formats.writers import lines, workbook


def groups(network):
    return [srlg for *_, srlg in network.graph.edges(data="srlg", default=[])]


def table(*cells, heading="srlg"):
    return lines(f"from,to,{heading}", *(f'hub,n{n},"{cell}"' for n, cell in enumerate(cells)))


@pytest.mark.parametrize(
    "heading",
    [
        "Shared Risk Group",
        "SRLG ID",
        "Shared-risk link groups",
        "cf_srlg",
        "SRG",
        "Fate sharing",
        "SRLG (country)",
        "Diverse SRLG",
        "SRLG (account ref)",
    ],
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


@pytest.mark.parametrize(
    "cells",
    [
        ("weir\n7", "pole\n7"),
        ("old\nweir", "old weir"),
        ("d-1/d-2", "d-2/d-3"),
        ("duct 1 + duct 2", "duct 2 & duct 3"),
        ("duct 1 and 2", "duct 2"),
        ("duct 1/2", "Duct2"),
        ("duct 7 duct 8", "duct 8"),
        ("SRLG 11 12", "SRLG 12 13"),
        ("11:12", "12:13"),
        ("10-15", "13"),
        ("10 to 20", "12..14"),
        ("D1-D5", "d3"),
        ("duct 1-5", "duct 3"),
        ("high pass / old weir", "['old weir']"),
        ("old weir", "old-weir north"),
        ("old weir", "old-weir"),
        ("duct 7", "7 north"),
        ("duct-7 (north)", "Duct 07"),
    ],
)
def test_cells_that_may_list_the_same_group_share_one(read, cells):
    rows = [["from", "to", "srlg"], *(["hub", f"n{n}", cell] for n, cell in enumerate(cells))]
    for content in (table(*cells), workbook(Links=rows)):
        one, other = groups(read(content))
        assert set(one) & set(other)


@pytest.mark.parametrize(
    "cells",
    [
        ("duct A", "duct B"),
        ("duct:7", "duct:8"),
        ("duct 7", "pole 7"),
        ("10-15", "16"),
        ("east_weir", "west_weir"),
        ("old weir", "high pass"),
    ],
)
def test_names_with_nothing_in_common_stay_whole(read, cells):
    assert groups(read(table(*cells))) == [[cell] for cell in cells]


def test_a_word_that_two_names_share_is_a_group_and_that_is_said(read):
    network = read(table("east weir", "west weir"))
    assert groups(network) == [["east", "weir"], ["weir", "west"]]
    assert "join its words with _" in network.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        '{"nodes": [{"id": 1}, {"id": 2}], "links": [{"source": 1, "target": 2, "srlg": "a",'
        ' "properties": {"cost": 5, "srlg": "b", "te": {"srlgs": ["c"]}}}]}',
        "strict graph { x -- y [srlg=a]; y -- x [srlg=b]; x -- y [srlg=c, cost=5] }",
        "topology:\n  nodes: {x: {}, y: {}}\n  links:\n"
        "  - endpoints: [{node: x, vars: {srlg: a}}, y:e1]\n"
        "    labels: {srlg: b}\n    vars: {srlg: c, cost: 5}\n",
        '<graphml><key id="p" attr.name="srlg"><default>a</default></key>'
        '<key id="q" attr.name="srlg"/><key id="r" attr.name="srlg"/><key id="cost"/>'
        '<graph><node id="x"/><node id="y"/><edge source="x" target="y"><data key="q">b</data>'
        '<data key="r">c</data><data key="cost">5</data></edge></graph></graphml>',
    ],
)
def test_nested_and_repeated_attributes_add_up(read, text):
    network = read(text)
    assert (groups(network), network.weight) == ([["a", "b", "c"]], "cost")


def test_the_number_of_groups_and_the_unused_columns_are_always_said(read):
    text = "from,to,km,Conduit,SRLG count,srlg\na,b,1,x,2,p;q\n"
    said = "The file has 2 risk groups. Not used for routing: 'Conduit', 'SRLG count'."
    assert read(text).risk_note == said
    assert read("from,to,km\na,b,1\n").risk_note == "The file has no risk groups."
    assert read("from,to,km\na,b,1\n", "hops").unused == ("km",)


LINKS = [["from", "to", "km"], ["a", "b", 1], ["b", "c", 1]]
MEMBERS = [["SRLG", "members"], ["weir", "L1;L2"]]


@pytest.mark.parametrize(
    "content",
    [
        workbook(Links=LINKS, More=[["SRLG", "from", "to"], ["weir", "a", "b"]]),
        workbook(More=MEMBERS, Links=LINKS),
        workbook(Links=LINKS, Risks=[["name", "what"], ["weir", "L1"]]),
        "from,to,km\na,b,1\n\nShared risk link groups\nname,from,to\nweir,a,b\n",
        "from,to,srlg\na,b,pole\n\nSRLG,members\nweir,L1;L2\n",
        '{"graph": {"srlgs": {"weir": [0]}}, "nodes": [{"id": 1}], "edges": []}',
        '{"srlgs": {"weir": [0]}, "nodes": [{"id": 1}], "edges": []}',
    ],
    ids=range(7),
)
def test_groups_that_are_listed_apart_from_the_links_are_refused(refusal, content):
    assert "risk groups" in refusal(content)


def test_a_table_that_only_describes_the_groups_is_passed_over(read):
    links, about = [["from", "to", "srlg"], ["a", "b", "weir"]], [["SRLG", "Owner"], ["weir", "us"]]
    assert groups(read(workbook(Links=links, Risks=about))) == [["weir"]]
