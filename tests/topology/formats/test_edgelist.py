import re

import pytest

from tests.topology.formats.ring import LINKS, links_of, sample

CLEAN = sample("ring.csv")
HEADER, _, ROWS = CLEAN.partition("\n")
BARE = re.sub(r"(?m),(lake)?$", "", ROWS)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "semicolons and decimal commas": GERMAN,
    "a thousands point": GERMAN.replace("1320", "1.320"),
    "a thousands space": GERMAN.replace("1320", "1\u202f320"),
    "a thousands comma": CLEAN.replace("1320.75", '"1,320.75"'),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "an exponent": CLEAN.replace("500", "5.00E+02"),
    "a unit in every cell": re.sub(r"(\d),", r"\1 km,", CLEAN),
    "a row of units": f"{HEADER}\n,,km,\n{ROWS}",
    "a stated delimiter": f"sep=;\n{GERMAN}",
    "bars": CLEAN.replace(",", "|"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "every cell quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "a title": f"Backbone links,,,\nExported 3 May, by the NOC,,\n,,,\n{CLEAN}",
    "a title with commas over semicolons": f"Links, west, 2024\n{GERMAN}",
    "comments": f"# from, to\n{CLEAN}# the end\n",
    "a header in a comment": f"# {CLEAN}",
    "empty rows": CLEAN.replace("\n", "\n,,,\n"),
    "an empty first column": re.sub(r"(?m)^(?=.)", ",", CLEAN),
    "an index column": "".join(f"{n or ''},{row}\n" for n, row in enumerate(CLEAN.splitlines())),
    "columns in another order": re.sub(r"(?m)^(.*),(.*),(.*),(.*)", r"\3,\2,\4,\1", CLEAN),
    "a total": f"{CLEAN}Total,,2721,\n",
    "two files joined": CLEAN.replace("Lyon,Orl", f"\ufeff{HEADER}\nLyon,Orl"),
    "names kept from Excel": CLEAN.replace("Lyon", '="Lyon"'),
    "no header": BARE,
    "no header, semicolons": BARE.replace(",", ";").replace(".", ","),
    "no header, a title": f"Backbone links\n\n{BARE}",
    "no header, aligned with spaces": BARE.replace(",", "    "),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_sheet_gives_the_clean_result_with_nothing_to_note(read, form):
    network = read(SAVED[form])
    assert (links_of(network), network.notes) == (LINKS, ())


@pytest.mark.parametrize(
    "header",
    [
        "FROM,TO,Weight",
        "src,dst,metric",
        "Node A,Node B,Length (km)",
        "A-End,Z-End,IGP Metric",
        "node1,node2,latency_ms",
        "Local Device,Remote Device,Link cost",
        "Von,Nach,Länge",
        "u,v,dist",
    ],
)
def test_headers_may_be_spelt_in_other_ways(read, header):
    assert links_of(read(f"{header}\n{BARE}")) == LINKS


def test_an_unknown_header_over_numbers_is_taken_with_a_note(read):
    network = read(f"Départ,Arrivée,km\n{BARE}")
    assert links_of(network) == LINKS
    assert network.notes == ("Line 1 is read as a header, with the ends 'Départ' and 'Arrivée'.",)


def test_a_first_row_that_sounds_like_a_header_is_a_link_if_its_names_recur(read):
    assert len(links_of(read("switch1,switch2\nswitch2,switch3\nswitch3,switch1\n"))) == 3


def test_names_stay_as_they_were_typed(read):
    assert list(read('source,target\n007,7\n7,"NA, west"\n').graph) == ["007", "7", "NA, west"]


def test_a_cell_may_list_risk_groups(read):
    network = read('source,target,Risk groups\na,b,"007; west, bridge"\n')
    assert network.graph.edges["a", "b", 0]["srlg"] == ["007", "bridge", "west"]


def test_letter_case_does_not_split_a_node(read):
    network = read(CLEAN.replace("Lyon,Orl", "LYON,Orl"))
    assert (links_of(network), network.notes) == (LINKS, ("'LYON' on line 5 is read as 'Lyon'.",))


@pytest.mark.parametrize("typed", ["Orleans", "Orléans.", "\uff2frléans"])
def test_names_that_look_alike_are_pointed_out(read, typed):
    (note,) = read(CLEAN.replace("Orléans,Köln", f"{typed},Köln")).notes
    assert f"different nodes: '{typed}' on line 6 and 'Orléans'" in note


def test_addresses_with_the_same_digits_do_not_look_alike(read):
    assert read("source,target\n10.0.1.11,10.0.11.1\n").notes == ()


def test_a_bad_cell_matters_only_in_the_column_that_is_used(read, refusal):
    text = "source,target,cost,price\na,b,1,2\nb,c,1,ask\n"
    assert read(text).weight == "cost"
    assert refusal(text, "price") == "line 3: 'ask' is not a number (column 'price')"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('from,to,km\na,b,"1,250"\n', "line 2: '1,250' could be 1.25 or 1250"),
        ("from;to;km\na;b;7\nb;c;1.250\n", "line 3: '1.250' could be 1.25 or 1250"),
        ("from;to;km\na;b;1,5\nb;c;2.5\n", "line 3: '2.5' has another decimal mark than '1,5'"),
        ("from,to,km\na,b,1,5\n", "line 2: the row has 4 cells and the header has 3"),
        ("from,to,km\na,b,5 km\nb,c,7 ms\n", "line 3: 'ms' cannot be converted to km"),
        ("from,to,km\na,b,#DIV/0!\n", "line 2: '#DIV/0!' is not a number"),
        ("from,to,km\na,b,NaN\n", "line 2: 'NaN' is not a number"),
        ("from,to,km\na,b,1\n\n,c,2\n", "line 4: the row ', c, 2' has no source"),
        ('from,to\na,"b\nb,c\n', "line 2: a quotation mark is never closed"),
        ("from,to,km,km\na,b,1,2\n", "line 1: two columns are headed 'km'"),
        ("Départ,Arrivée\na,b\nb,c\n", "line 1: 'Départ' and 'Arrivée' could be a header or a"),
        ("from,to\n", "the file holds no nodes"),
        ("hello\n", "this is no known format, nor a table"),
        pytest.param("a,b" + ",1" * 255, "the table is wider than the limit of 256", id="wide"),
    ],
)
def test_an_ambiguous_or_broken_sheet_is_refused_with_its_line_and_cause(refusal, text, message):
    assert refusal(text).startswith(message)
