"""Every link between pages leads somewhere, and the README leads to every page."""

import re

import pytest

from tests.docs.pages import BLOCK, PAGES, ROOT, read


def prose(page):
    return BLOCK.sub("", read(page))


def anchors(page):
    """As GitHub makes them from the headings."""
    found = []
    for heading in re.findall(r"(?m)^#+ (.*)", prose(page)):
        found.append(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-"))
    return {
        f"{name}-{n}" if (n := found[:at].count(name)) else name for at, name in enumerate(found)
    }


def links(page):
    """The file and the anchor of each link that stays within the repository."""
    for target in re.findall(r"\]\((?!https?:)(.*?)\)", prose(page)):
        file, _, anchor = target.partition("#")
        yield ((ROOT / page).parent / file if file else ROOT / page).resolve(), anchor


@pytest.mark.parametrize("page", PAGES)
def test_each_link_leads_to_a_file_and_a_heading(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_readme_links_to_every_page():
    linked = {file for file, _ in links("README.md")}
    assert [page for page in PAGES if ROOT / page not in linked] == ["README.md"]
