"""Changes made from the page, which the web layer serves here on model switches."""

import re
from datetime import datetime, timedelta

from playwright.sync_api import expect

from tests.ryu_app.cli.conftest import serve  # noqa: F401
from tests.ryu_app.web.site import CEL, ECK, TOKEN, mac
from tests.ryu_app.web.static import drawing
from tests.ryu_app.web.static.test_limits_shown import fact
from tests.ryu_app.web.static.test_services import MARKUP, visit  # noqa: F401
from tests.ryu_app.web.static.test_views import rename

# ruff: noqa: F811


def open_dialog(tab, name):
    tab.get_by_role("button", name=f"{name}…").click()
    return tab.get_by_role("dialog")


def fill(dialog, **by_label):
    for label, text in by_label.items():
        dialog.get_by_label(label.replace("_", " "), exact=True).fill(text)


def press(dialog, name):
    dialog.get_by_role("button", name=name, exact=True).click()


def test_a_link_is_drained_after_its_preview_and_undrained(visit, site, tab):
    rename(site, 1, MARKUP)
    link = str(site.bench.link(1, 2))
    details = visit(f"link={link}")
    dialog = open_dialog(tab, "Drain")
    expect(dialog).to_contain_text("2 routes would be weaker")
    expect(dialog).to_contain_text(f"{MARKUP} ↔ Cel protected → unprotected")
    expect(dialog.locator("img")).to_have_count(0)
    assert site.store.load().drains == ()
    fill(dialog, Reason=MARKUP)
    press(dialog, "Drain")
    expect(fact(details, "Reason")).to_have_text(MARKUP)
    expect(drawing.link(tab, link)).to_have_class("link drained lit")
    press(open_dialog(tab, "Undrain"), "Undrain")
    expect(drawing.link(tab, link)).to_have_class("link up")
    assert site.store.load().drains == ()


def test_a_drain_that_cuts_passing_routes_off_needs_a_tick(visit, site, tab):
    details = visit(f"switch={CEL}")
    dialog = open_dialog(tab, "Drain")
    expect(dialog).to_contain_text("1 route would be cut offAda ↔ Eck")
    expect(dialog).to_contain_text("1 route would stop, ending at this switchAda ↔ Cel")
    press(dialog, "Drain")
    expect(dialog.get_by_role("checkbox")).to_be_focused()
    assert site.store.load().drains == ()
    dialog.get_by_role("checkbox").check()
    press(dialog, "Drain")
    expect(details.locator("h2")).to_have_text("Drain of Cel")


def test_a_drain_that_has_become_harmful_since_its_preview_is_previewed_again(visit, site, tab):
    visit(f"link={site.bench.link(1, 2)}")
    dialog = open_dialog(tab, "Drain")
    expect(dialog).to_contain_text("would be weaker")
    site.cut(1, 4)
    press(dialog, "Drain")
    expect(dialog.get_by_role("alert")).to_contain_text("would cut off 2")
    press(dialog, "Preview")
    expect(dialog).to_contain_text("2 routes would be cut off")
    assert site.store.load().drains == ()


def test_a_drain_can_be_given_a_window(visit, site, tab):
    details = visit(f"switch={ECK}")
    dialog = open_dialog(tab, "Drain")
    start = datetime.fromtimestamp(site.snapshot().wall_time // 60 * 60) + timedelta(days=2)
    dialog.get_by_label("Start").fill(start.isoformat(timespec="minutes"))
    fill(dialog, Minutes="90")
    press(dialog, "Drain")
    expect(details.locator(".heading .badge")).to_have_text("scheduled")
    expect(fact(details, "Starts")).to_contain_text(f"{start:%H:%M}")
    [drain] = site.store.load().drains
    assert (drain.starts, drain.ends) == (start.timestamp(), start.timestamp() + 5400)


def test_a_flow_is_previewed_added_and_removed(visit, site, tab, http):
    details = visit()
    dialog = open_dialog(tab, "Add flow")
    fill(dialog, Name="voice", From=MARKUP, To=mac(3), Protocol="17", Destination_port="5060")
    press(dialog, "Preview")
    expect(dialog.get_by_role("alert")).to_contain_text(f"no switch is named '{MARKUP}'")
    expect(dialog.locator("img")).to_have_count(0)
    fill(dialog, From="ada")
    press(dialog, "Preview")
    expect(dialog).to_contain_text("Its route would be protected")
    dialog.get_by_text("Policy and limits").click()
    fill(dialog, Avoid="Bor; Ada,Bor")
    press(dialog, "Preview")  # an edit has made the last one void
    expect(dialog).to_contain_text(re.compile("would be unprotected.*Dun"))
    assert site.store.load().flows == ()
    press(dialog, "Add flow")
    expect(fact(details, "Matches")).to_have_text("udp to port 5060, and the replies")
    assert http.get("/api/v1/flows/voice").json["dst"] == {"host": mac(3)}
    dialog = open_dialog(tab, "Remove")
    tab.keyboard.press("Escape")
    expect(dialog).to_have_count(0)
    press(open_dialog(tab, "Remove"), "Remove")
    expect(dialog).to_have_count(0)
    assert site.store.load().flows == ()


def test_with_a_token_a_circuit_is_added_and_removed(site, serve, tab):
    tab.goto(f"http://{serve(site.app(token=TOKEN))}")
    tab.get_by_label("Bearer token").fill(TOKEN)
    tab.keyboard.press("Enter")
    expect(tab.locator("#map .switch")).to_have_count(5)
    dialog = open_dialog(tab, "Add circuit")
    fill(dialog, Name="acme", One_end="Ada:1", Other_end="Cel:7/200")
    press(dialog, "Preview")
    expect(dialog).to_contain_text("It takes the port of 1 host")
    press(dialog, "Add circuit")
    expect(tab.locator("#details h2")).to_have_text("Circuit acme")
    press(open_dialog(tab, "Remove"), "Remove")
    expect(dialog).to_have_count(0)
    assert site.store.load().services == ()


def test_a_change_that_the_origin_rule_refuses_is_not_made_and_says_why(site, serve, tab):
    app = site.app()

    def proxy(environ, start_response):
        """One that rewrites `Host`, so that the page's own origin looks foreign."""
        return app({**environ, "HTTP_HOST": "localhost:1"}, start_response)

    tab.goto(f"http://{serve(proxy)}#switch={ECK}")
    dialog = open_dialog(tab, "Drain")
    expect(dialog.get_by_role("alert")).to_contain_text("pages of another origin cannot use")
    expect(dialog.get_by_role("button")).to_have_text(["Cancel", "Preview"])
    assert site.store.load().drains == ()


def test_a_change_that_gets_no_answer_is_not_said_to_have_failed(visit, tab):
    visit(f"switch={ECK}")
    tab.route("**/api/v1/drains", lambda request: request.abort())
    dialog = open_dialog(tab, "Drain")
    press(dialog, "Drain")
    expect(dialog.get_by_role("alert")).to_contain_text("may have been made all the same")
