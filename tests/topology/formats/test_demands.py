import pytest

from tests.topology.formats.ring import SAMPLES, sample
from tests.topology.formats.writers import workbook
from topology.formats import InputError, read_demands, read_network

PAIRS = [["Genève", "Köln"], ["Lyon", "Zürich"]]


def demands(path, network_file="ring.gml"):
    network = read_network(SAMPLES / network_file)
    pairs, notes = read_demands(path, network)
    return sorted(sorted(network.names[node] for node in pair) for pair in pairs), notes


@pytest.mark.parametrize("network", ["ring.gml", "ring.txt", "ring.json"])
@pytest.mark.parametrize("name", ["demands.csv", "ring.txt", "ring.xml", "ring.json"])
def test_demands_come_from_a_table_or_from_another_copy_of_the_network(name, network):
    assert demands(SAMPLES / name, network) == (PAIRS, [])


@pytest.mark.parametrize(
    "content",
    [
        "zurich,LYON\ngeneve,koln\n",
        "0 2\n1 4\n",
        "Traffic\n\nVon;Nach;Mbit/s\nZürich;Lyon;5,5\nGenève;Köln;2\n".encode("cp1252"),
        sample("demands.csv").replace(",", "\t").encode("utf-16"),
        "Départ,Arrivée,Débit\nZürich,Lyon,5\nGenève,Köln,2\n",
    ],
    ids=["no header", "ids", "German Excel", "Unicode text", "unknown header"],
)
def test_a_saved_sheet_gives_the_same_demands(save, content):
    assert demands(save(content))[0] == PAIRS


def test_a_pair_counts_once_and_that_is_said(save):
    pairs, notes = demands(save(sample("demands.csv") + "Lyon,Zürich\nLyon,Lyon\n"))
    assert pairs == PAIRS
    assert notes[0].startswith("4 demands make 2 pairs")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "from,to\nLyon,Köln\nLyons,Köln\n",
            "line 3: no node is called 'Lyons'; did you mean Lyon",
        ),
        ("Bern,Graz\nLyon,Köln\n", "line 1: no node is called 'Bern'"),
        ("Bern,Graz,5\nLyon,Köln,5\n", "line 1: no node is called 'Bern'"),
        ("from,to\n", "lists no demands"),
        ("graph [ node [ id 1 ] ]", "lists no demands"),
    ],
)
def test_no_demand_is_dropped_in_silence(save, text, cause):
    with pytest.raises(InputError, match=cause):
        demands(save(text))


def volumes(path, **options):
    pairs, notes = read_demands(path, read_network(SAMPLES / "ring.gml"), **options)
    return list(pairs.values()), " ".join(notes)


@pytest.mark.parametrize("name", ["demands.csv", "ring.txt", "ring.json"])
def test_volumes_are_read_from_each_format(name):
    assert volumes(SAMPLES / name) == ([5, 2.5], "")


def test_volumes_are_read_from_sndlib_xml(save):
    text = sample("ring.xml").replace("</demand>", "<demandValue>7</demandValue></demand>")
    assert volumes(save(text))[0] == [7, 7]


@pytest.mark.parametrize(
    ("text", "expected", "note"),
    [
        ("Lyon,Köln,5\nLyon,Zürich,2\n", [5, 2], ""),
        ("Lyon,Köln\n", [None], ""),
        ("Von;Nach;Volume (Gbit/s)\nLyon;Köln;1,5\n", [1500], ""),
        ("from,to,id,traffic\nLyon,Köln,1,2G\nLyon,Zürich,2,500 kbit/s\n", [2000, 0.5], ""),
        ("from,to,MB/s\nLyon,Köln,2\n", [16], ""),
        ("from,to,mbps\nLyon,Köln,2\nLyon,Köln,3\nKöln,Lyon,4\n", [5], "greater volume"),
        ("from,to,mbps\nLyon,Köln,2\nLyon,Zürich,\n", [2, 0], "No volume is given for 1"),
        ("from,to,vlan\nLyon,Köln,100\n", [None], "not used: 'vlan'"),
        ("from,to,mbps\nLyon,Köln,lots\n", [None], "line 2: 'lots' is not a number"),
        ("from,to,mbps\nLyon,Köln,-1\n", [None], "line 2: -1.0 is not a rate"),
    ],
)
def test_volumes_are_in_mbps_and_what_is_assumed_is_said(save, text, expected, note):
    found, notes = volumes(save(text))
    assert found == expected
    assert note in notes if note else not notes


def test_a_column_that_is_asked_for_must_be_there_and_readable(save):
    path = save("from,to,mbps,peak,owner\nLyon,Köln,2,9,me\n")
    assert volumes(path, volume="Peak")[0] == [9]
    for name, cause in [("mean", "no column is headed 'mean'"), ("owner", "line 2: 'me'")]:
        with pytest.raises(InputError, match=cause):
            volumes(path, volume=name)


@pytest.mark.parametrize(
    "content",
    [
        "0,0,5,0,0\n0,0,0,0,2.5\n" + "0,0,0,0,0\n" * 3,
        ";Lyon;Köln;Genève;Zürich\nZürich;5;;;\nGenève;;2,5;;\n",
        "from,to,km\nLyon,Köln,9\n\nDemands\nfrom,to,mbps\nZürich,Lyon,5\nGenève,Köln,2.5\n",
        "from,to,volume,unit\nZürich,Lyon,5,Mbps\nGenève,Köln,2500,kbps\n",
        "DEMANDS 2\nlabel src dest bw\nd0 0 2 5000\nd1 1 4 2500\n",
        workbook(
            Links=[["from", "to"], ["Lyon", "Köln"]],
            Traffic=[["from", "to", "mbps"], ["Zürich", "Lyon", 5], ["Genève", "Köln", 2.5]],
        ),
    ],
    ids=["plain matrix", "labelled matrix", "second table", "unit column", "REPETITA", "workbook"],
)
def test_demands_are_found_in_other_shapes(save, content):
    assert (demands(save(content))[0], volumes(save(content))[0]) == (PAIRS, [5, 2.5])


def test_a_plain_matrix_goes_by_the_nodes_numbers(read, save):
    network = read("from,to\n10,2\n2,1\n")
    assert read_demands(save("0 7 0\n0 0 0\n0 0 0\n"), network)[0] == {("1", "2"): 7}


def test_a_plain_matrix_of_another_size_is_refused(save):
    with pytest.raises(InputError, match="a matrix of 3 nodes, and the network has 5"):
        demands(save("0,1,2\n1,0,3\n2,3,0\n"))


@pytest.mark.parametrize(
    ("text", "mbps"),
    [
        ("Demands in Gbit/s\nMay\nfrom,to,volume\na,b,2\n", 2000),
        ("# traffic (kbps)\na,b,2000\n", 2),
        ("Traffic (Gbit/s),a,b\na,0,2\nb,1,0\n", 2000),
        ("In Gbps\n,a,b\na,0,2\nb,1,0\n", 2000),
        ("from,to,volume\n,,Gbit/s\na,b,2\n", 2000),
        ("from,to,Volume (G)\na,b,2\n", 2000),
        ("Demands in Gbit/s\nfrom,to,Mbps\na,b,2\n", 2),
        ("Demands in Gbit/s\nfrom,to,volume\na,b,2M\n", 2),
        ("Links in Gbit/s\nfrom,to,km\na,b,1\n\nDemands\nfrom,to,volume\na,b,2\n", 2),
    ],
)
def test_the_nearest_unit_holds_for_a_volume(read, save, text, mbps):
    network = read("from,to\na,b\n")
    assert list(read_demands(save(text), network)[0].values()) == [mbps]
