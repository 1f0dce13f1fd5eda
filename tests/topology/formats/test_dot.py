import pytest

from tests.topology.formats.ring import links_of


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("graph ring { a -- b; b -- c; c -- a; }", "ab ac bc"),
        (
            '/* one\ntwo */ GRAPH "a b"\n{ graph [rankdir=LR]; x = y; a -- b -- c // d -- e\n}',
            "ab bc",
        ),
        ("graph { a -- {b c}; subgraph cluster_0 { label=Hall; d, e -- a } }", "ab ac ad ae"),
        ("graph { a -- b; a -- b }", "ab ab"),
        ("strict graph { a -- b; a -- b; b -- a }", "ab"),
        ("graph { a -- b [key=0]; a -- b [key=0]; a -- b [key=1] }", "ab ab"),
        ("digraph { a -> b; b -> a; b -> c }", "ab bc"),
        ("graph { a -- b; a -- c [style=invis] }", "ab"),
        ('graph { "a":"swp1" -- b:swp1:n; b:swp2 -- a:swp2; b:swp1 -- a:swp1 }', "ab ab"),
        (
            r'graph { 1 [label="a"]; b [label=<<b>x</b>>]; c [label="\N"]; 1 -- b -- "" + "c" }',
            "ab bc",
        ),
    ],
)
def test_the_language_is_followed(read, text, expected):
    assert " ".join(a + b for a, b, _ in links_of(read(text))) == expected


def test_defaults_hold_to_the_end_of_their_block(read):
    network = read("graph { edge [km=2]; { edge [km=3 srlg=weir]; a -- b } b -- c; c -- d [km=4] }")
    assert links_of(network) == [("a", "b", 3), ("b", "c", 2), ("c", "d", 4)]
    assert [srlg for *_, srlg in network.graph.edges(data="srlg")] == [["weir"], None, None]


def test_strings_may_hold_quotes_and_end_in_a_backslash(read):
    assert list(read(r'graph { "a\"}" -- "b\\" -- c }').graph) == ['a"}', "b\\\\", "c"]


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("a -- b", "expected a name, found the end of the file"),
        ("core-1 -- b }", "put quotes round a name that holds a hyphen"),
        ("a -- b } graph { }", "must hold one graph"),
    ],
)
def test_a_mistake_is_named_with_its_line(refusal, rest, cause):
    said = refusal("graph {\n" + rest)
    assert said.startswith("line 2: ")
    assert cause in said
