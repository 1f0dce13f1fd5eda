"""What the page says that routes survive. The web layer serves it here on model switches."""

from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from ryu_app.domain.settings import Policy
from tests.ryu_app.cli.conftest import serve  # noqa: F401
from tests.ryu_app.web.site import ADA, CEL, ECK


@pytest.fixture
def visit(site, serve, tab):  # noqa: F811
    address = serve(site.app())

    def visit(choice):
        tab.goto(f"http://{address}#{choice}")
        return tab.locator("#details")

    return visit


def route_to(end):
    return "route=" + quote(f"{ADA}-{end}/{Policy()}", safe="")


def test_the_overview_the_list_and_a_route_follow_what_is_survived(visit, site, tab):
    site.stage_survival(Cel=1, Eck=2)
    expect(visit("")).to_contain_text("a path is left: 2 of 2 after one failure, 1 after two.")
    details = visit(route_to(CEL))
    expect(details).to_contain_text("any one failure that leaves a path")
    expect(tab.get_by_role("option", selected=True)).to_contain_text("survives 1")
    site.stage_survival(Cel=2, Eck=2)
    expect(details).to_contain_text("any two failures that leave a path")
    expect(tab.get_by_role("option", selected=True)).not_to_contain_text("survives")


def test_a_route_with_no_way_round_is_not_said_to_survive_its_loss(visit, site):
    site.stage_survival(Cel=2, Eck=2)
    expect(visit(route_to(ECK))).to_contain_text("but not one of what is shared")
    expect(visit(f"switch={CEL}")).to_contain_text("1 route is cut off")
    site.cut(1, 2)
    site.stage_survival(Cel=2, Eck=2)
    expect(visit(route_to(CEL))).to_contain_text("no failure on its path, as there is no other")


def test_a_switch_shows_its_repair_rules(visit, site):
    ada, *others = site.snapshot().switches
    site.staged["switches"] = ada._replace(repair_rules=1234), *others
    expect(visit(f"switch={ADA}")).to_contain_text("Repair rules1,234")


def test_a_switch_on_both_paths_cuts_a_route_off_only_until_it_has_repairs(visit, site):
    bow_tie = [(0, 1, 1), (1, 2, 1), (0, 2, 1), (2, 3, 1), (3, 4, 1), (2, 4, 1)]
    site.rebuild([*bow_tie, (0, 4, 100)], policy=Policy(disjoint="edge"))
    site.stage_survival(Eck=0)
    details = visit(f"switch={CEL}")
    expect(details).to_contain_text("1 route is cut off")
    site.stage_survival(Eck=2)
    expect(details).to_contain_text("1 route loses both paths, and takes a repair")
