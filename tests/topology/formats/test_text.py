import gzip

import pytest

from tests.topology.formats.ring import sample
from topology.formats.limits import MAX_BYTES


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1252", ["Málaga", "São Paulo", "Tromsø"]),
        ("cp1250", ["Łódź", "Gdańsk", "Kraków"]),
        ("cp1251", ["Київ", "Львів", "Одеса"]),
        ("cp850", ["Zürich", "Köln", "Genève"]),
    ],
)
def test_a_code_page_is_recognised_and_the_guess_is_said(read, page, names):
    network = read("source,target\n{0},{1}\n{1},{2}\n".format(*names).encode(page))
    assert list(network.graph) == names
    assert f"read as {page}, which gives '{names[0]}' on line 2" in network.notes[0]


@pytest.mark.parametrize(("page", "name"), [("shift_jis", "東京"), ("cp1253", "Αθήνα")])
def test_a_named_encoding_is_used_without_a_note(read, page, name):
    network = read(f"source,target\n{name},x\n".encode(page), encoding=page)
    assert (list(network.graph), network.notes) == ([name, "x"], ())


def test_a_byte_order_mark_wins_over_a_named_encoding(read):
    assert "Köln" in read(sample("ring.csv").encode("utf-16"), encoding="cp1251").graph


def test_xml_may_declare_its_encoding(read):
    text = sample("ring.xml").replace("UTF-8", "ISO-8859-2").replace("Genève", "Plzeň")
    network = read(text.encode("iso-8859-2"))
    assert ("Plzeň" in network.graph, network.notes) == (True, ())


def test_one_bad_byte_does_not_turn_utf8_into_a_code_page(refusal):
    data = sample("ring.csv").encode().replace("Orléans,K".encode(), b"Orl\xe9ans,K")
    assert refusal(data).startswith("line 6: the text is not valid utf-8")


@pytest.mark.parametrize("encoding", ["klingon", "rot13", "hex", "a\0b"])
def test_an_unknown_encoding_is_refused(refusal, encoding):
    assert "not a known text encoding" in refusal("a,b\n", encoding=encoding)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (b"\xef\xbb\xbf \r\n", "the file is empty"),
        (b"source,target\na\0,b\n", "line 2: this is not text"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1\0", "this is not text"),
        (b"PK\x03\x04\x14\0", "save the sheet as CSV"),
        (b"\xd0\xcf\x11\xe0\xa1", "save the sheet as CSV"),
        (gzip.compress(b"a,b", mtime=0), "unpack it first"),
    ],
)
def test_what_is_not_text_is_named(refusal, content, cause):
    assert cause in refusal(content)


def test_a_file_past_the_size_limit_is_refused(refusal):
    assert refusal(b" " * (MAX_BYTES + 1)) == "the file is larger than the limit of 16 MiB"


@pytest.mark.parametrize(
    ("start", "opening"),
    [("graph [", " a ["), ('{"nodes":', "["), ('{"nodes":', '{"a":'), ("<graphml>", "<a>")],
)
def test_nesting_past_the_limit_is_refused(refusal, start, opening):
    cause = refusal(start + opening * 100_000)
    assert cause == "line 1: nesting goes deeper than the limit of 32 levels"
