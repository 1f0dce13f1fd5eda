import pytest

from topology.formats import InputError
from topology.formats.names import NodeDirectory, display_names

LABELS = {"1": "Zürich", "2": "Hub", "3": "Hub", "4": "1", "N5": "New York", "6": "Łódź"}
DIRECTORY = NodeDirectory(LABELS, display_names(LABELS))


@pytest.mark.parametrize(
    ("typed", "node"),
    [
        ("ZÜRICH", "1"),
        ("zurich", "1"),
        ("Zu\u0308rich", "1"),
        ("lodz", "6"),
        (" new  york", "N5"),
        ("n5", "N5"),
        ("hub#3", "3"),
        ("1", "4"),
        ("id:1", "1"),
    ],
)
def test_a_node_is_found_by_label_and_then_by_id(typed, node):
    assert DIRECTORY.find(typed) == node


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("hub", "names 2 nodes; choose one of id:2, id:3"),
        ("Zurik", "did you mean Zürich?"),
        ("york", "did you mean New York?"),
        ("Oslo", "the nodes are Zürich, Hub#2, Hub#3, 1, New York, Łódź"),
    ],
)
def test_an_unknown_or_ambiguous_name_gets_advice(typed, advice):
    with pytest.raises(InputError) as caught:
        DIRECTORY.find(typed)
    assert str(caught.value).endswith(advice)


def test_every_shown_name_is_printable_and_finds_its_own_node():
    labels = {"1": "a", "2": "A", "3": "a#1", "4": "\x1b[31m", "5": "x\ny", "6": "x y"}
    names = display_names(labels)
    assert all(name.isprintable() for name in names.values())
    assert [NodeDirectory(labels, names).find(name) for name in names.values()] == list(labels)
