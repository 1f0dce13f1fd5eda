"""Which part of a table is the network, and what its columns and units mean."""

import pytest

from tests.topology.formats.ring import links_of

CHAIN = [("Elm", "Fir", 2), ("Elm", "Oak", 1)]
ROWS = "Oak,Elm,1\nElm,Fir,2\n"
LINKS = "node,remote_node,cost\n" + ROWS
DEMANDS = "source,dest,traffic\nOak,Fir,50\n"
NODES = "name,lon,lat\nOak,8,47\nElm,9,47\nFir,9,48\n"


@pytest.mark.parametrize(
    "text",
    [
        f"LINKS\n{LINKS}\nDEMANDS\n{DEMANDS}",
        f"{DEMANDS}\n{LINKS}",
        LINKS + DEMANDS,
        f"{ROWS}\n{DEMANDS}",
        f"{NODES}\n{LINKS}",
        f"{LINKS}\n{NODES}",
        f"{LINKS}\nname,role\nOak,core\nFir,core\n",
        f"{LINKS}# Demands\nOak,Fir,50\n",
        f"{LINKS}\nTraffic\nnode,remote_node,cost\nOak,Fir,50\n",
        f"{LINKS}\nTraffic\n,Oak,Fir\nOak,0,5\nFir,5,0\n",
    ],
)
def test_other_tables_are_not_the_network_and_that_is_said(read, text):
    network = read(text)
    assert links_of(network) == CHAIN
    assert "Other tables are not used" in network.notes[0]


@pytest.mark.parametrize("first", [LINKS, ROWS])
def test_two_tables_that_could_be_the_links_are_refused(refusal, first):
    assert "there are several tables (line 1, line" in refusal(f"{first}\nfrom,to\nOak,Fir\n")


@pytest.mark.parametrize("counts", ["3 2", "2 3", "3 3 2", "9 2"])
def test_a_line_of_counts_is_no_link(read, counts):
    network = read(f"{counts}\n1 2 15\n2 3 16\n")
    assert links_of(network) == [("1", "2", 15), ("2", "3", 16)]
    assert network.notes == ("Line 1 is read as the numbers of nodes and links.",)


@pytest.mark.parametrize("text", ["3 7\n1 2 15\n2 3 16\n", "3 2\n1 2\n1 3\n"])
def test_a_line_that_may_be_counts_is_refused(refusal, text):
    assert "could be a link, or the numbers of nodes and links" in refusal(text)


@pytest.mark.parametrize(
    "text",
    [
        ",Oak,Elm,Fir\nOak,0,1,0\nElm,1,0,2\nFir,0,2,0\n",
        "Distances\n\nkm;Oak;Elm;Fir\nOak;-;1,0;\nElm;1,0;-;2\nFir;;2;-\n",
        "From/To,Oak,Elm,Fir\nFir,inf,2,0\nOak,0,1,inf\nElm,1,0,2\n",
        ",Oak,Elm,Fir\nOak,,1,\nElm,,,2\nFir,,,\n",
        ",Oak,Elm,Fir,Total\nOak,0,1,0,1\nElm,1,0,2,3\nFir,0,2,0,2\nTotal,1,3,2,6\n",
        "    Oak Elm Fir\nOak 0 1 0\nElm 1 0 2\nFir 0 2 0\n",
        "Oak,Elm,Fir\n0,1,0\n1,0,2\n0,2,0\n",
        "Oak,0,1,0\nElm,1,0,2\nFir,0,2,0\n",
    ],
)
def test_a_labelled_matrix_is_read(read, text):
    network = read(text)
    assert links_of(network) == CHAIN
    assert "adjacency matrix" in network.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "0,1,0\n1,0,2\n0,2,0\n",
        "3\n0 1 0\n1 0 2\n0 2 0\n",
        ",1,0\n1,,2\n0,2,\n",
        ",0,1,2\n0,0,1,0\n1,1,0,2\n2,0,2,0\n",
        "0.0e+00 1.0e+00 0.0e+00\n1.0e+00 0.0e+00 2.0e+00\n0.0e+00 2.0e+00 0.0e+00\n",
    ],
)
def test_a_plain_matrix_numbers_its_nodes_from_zero(read, text):
    assert links_of(read(text)) == [("0", "1", 1), ("1", "2", 2)]


def test_a_misspelt_name_in_a_matrix_does_not_make_a_second_node(refusal):
    text = ",Oak,Elm,Fir\nOak,0,1,0\nElk,1,0,2\nFir,0,2,0\n"
    assert refusal(text).startswith("line 3: the matrix has a row 'Elk' for its column 'Elm'")


@pytest.mark.parametrize("row", ["#N/A,Oak", "Oak,#REF!", "Oak,-", "TBD,Oak"])
def test_a_stand_in_for_a_name_is_no_node(refusal, row):
    assert refusal(f"from,to\nOak,Elm\n{row}\n").startswith("line 3: the row")


def test_a_weight_is_never_taken_for_an_end(refusal):
    assert "the ends would be 'From' and 'km'" in refusal("From,km\nOak,1\nElm,2\n")


def test_three_links_between_numbers_are_no_matrix(read):
    assert links_of(read("0 1 5\n1 2 6\n2 0 7\n")) == [("0", "1", 5), ("0", "2", 7), ("1", "2", 6)]


@pytest.mark.parametrize("text", ["0 1 0 1 1\n" * 4, "1 2 3 4\n" * 4, "0\n1 0\n1 1 0\n1 0 1 0\n"])
def test_what_may_be_a_broken_matrix_is_refused(refusal, text):
    assert "could be a matrix or links" in refusal(text)


@pytest.mark.parametrize(
    "header",
    [
        "Site A,Device A,Site B,Device B",
        "Site,Switch,Remote site,Remote switch",
        "From city,From,To city,To",
        "side_a_site,side_a_device,side_b_site,side_b_device",
    ],
)
def test_the_ends_are_devices_and_not_their_sites(read, header):
    assert list(read(f"{header}\nHall,Oak,Barn,Elm\n").graph) == ["Oak", "Elm"]


@pytest.mark.parametrize("header", ["id,u,v,km", ",Here,There,km", "Link,Head,Tail,km"])
def test_a_column_that_numbers_the_rows_is_no_end(read, header):
    assert links_of(read(f"{header}\n0,Oak,Elm,1\n1,Elm,Fir,2\n")) == CHAIN


@pytest.mark.parametrize(
    "text",
    [
        "Switch,Port,Connected to,Port\nOak,1,Elm,2\nElm,2,Oak,1\nElm,3,Fir,1\n",
        "Host,Port,Peer,Peer port\nOak,1,Elm.example.net,2\nElm,2,Oak.example.net,1\nElm,3,Fir,1\n",
    ],
)
def test_a_neighbour_table_gives_each_device_and_cable_once(read, text):
    network = read(text)
    assert (links_of(network), network.unused) == ([("Elm", "Fir", 1), ("Elm", "Oak", 1)], ())


def test_counts_in_words_are_no_links(read):
    assert links_of(read("Nodes: 3\nEdges: 2\nOak Elm 1\nElm Fir 2\n")) == CHAIN


def test_devices_of_one_name_at_two_sites_stay_apart(read):
    network = read("Site A,Device A,Site B,Device B\nHall,sw,Barn,sw\nHall,sw,Hall,Oak\n")
    assert list(network.graph) == ["Hall/sw", "Barn/sw", "Oak"]


def test_ports_without_devices_are_refused(refusal):
    text = "ID,Label,Termination A,Termination B,Length\n1,x,e1,e2,5\n"
    assert "no column names the devices" in refusal(text)


def test_only_working_data_cables_of_an_inventory_are_links(read):
    network = read(
        "ID,Side A,Termination A,Side B,Termination B,Status,Type,Length\n"
        "1,Oak,e1,Elm,e1,Connected,SMF,20 Meters\n"
        "2,Oak,e2,Elm,e2,Planned,SMF,20 Meters\n"
        "3,Oak,in,pdu,1,Connected,Power,\n"
        "4,Oak,Console,term,1,Connected,CAT6,\n"
        "5,Oak,e3,,Circuit 7,Connected,SMF,\n"
    )
    assert links_of(network) == [("Elm", "Oak", 20)]
    assert "4 rows (line 3, 4, 5, 6)" in network.notes[0]


@pytest.mark.parametrize(
    ("text", "lengths"),
    [
        ("from,to,length,length_unit\na,b,2,km\na,c,800,m\n", [2, 0.8]),
        ("from,to,Unit,Distance\na,b,Miles,1\na,c,ft,5280\n", [1.609344] * 2),
        ("from;to;length\na;b;2,5 km\na;c;800m\n", [2.5, 0.8]),
        ("from,to,Length (m)\na,b,2 km\na,c,800\n", [2000, 800]),
        ("from,to,delay\na,b,2 ms\na,c,800 \xb5s\n", [2, 0.8]),
        ("from,to,length,unit\na,b,2,m\na,c,800,m\n", [2, 800]),
        ('graph { a -- b [length="2 km"]; a -- c [length="800 m"] }', [2, 0.8]),
        (
            "a b {'length': 2, 'length_unit': 'km'}\na c {'length': 8, 'length_unit': 'm'}",
            [2, 0.008],
        ),
    ],
)
def test_lengths_are_brought_to_one_unit(read, text, lengths):
    assert [weight for *_, weight in links_of(read(text))] == lengths


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,length\na,b,2 km\na,c,800\n", "line 3: '800' has no unit, though others have"),
        ("from,to,length,unit\na,b,2,km\na,c,8,rods\n", "line 3: 'rods' cannot be converted to km"),
    ],
)
def test_units_that_cannot_be_compared_are_refused(refusal, text, cause):
    assert refusal(text).startswith(cause)
