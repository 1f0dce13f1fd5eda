"""The demonstration: traffic survives link cuts with no controller running."""

from __future__ import annotations

import time
from itertools import product

from mininet_scenarios.display import is_watched, say, table, ticker
from mininet_scenarios.equipment import Link, Switch
from mininet_scenarios.frames import Capture
from mininet_scenarios.lab import Lab, ReportedRoute, RoutePath
from mininet_scenarios.outages import (
    MEASURING_RATE,
    bring_back,
    distant_pair,
    joined,
    working_graph,
)
from mininet_scenarios.traffic import Stream

# Seconds for a person to read each step, and to open the page while the controller still runs.
_STEP, _FIRST_STEP = 1.5, 6.0


def demonstrate(lab: Lab) -> None:
    src, dst = distant_pair(lab)
    with ticker(lambda: f"Sending the first packets from {src.switch} to {dst.switch}"):
        lab.warm_up([(src, dst)])
    route = lab.route(src, dst)
    _introduce(lab, route)
    say(f"Streaming {MEASURING_RATE:,} numbered packets a second.")
    stream = Stream(src, dst, rate=MEASURING_RATE)
    with stream, ticker(lambda: f"{stream.sent:,} sent, {stream.lost:,} lost"):
        _pause(_FIRST_STEP)
        losses = [("controller stopped", stream.loss_from(lab.controller.stop))]
        say("The controller is stopped. From here on, the switches are on their own.", "bold")
        _pause(_STEP)
        names = {**_link_names(route.secondary), **_link_names(route.primary)}
        for link in route.primary.links:
            say()
            losses.append((f"{names[link]} cut", _cut(lab, stream, names[link], link)))
        say()
        if both := _on_both_paths(lab, route, stream):
            say("Now both paths at once.", "bold")
            name = " and ".join(names[link] for link in both)
            losses.append((f"{name} cut", _cut(lab, stream, name, *both)))
    table(["Event", "Packets lost"], losses)
    say("Traffic survived every cut with no controller.", "bold green")
    say("Each packet lost stands for one millisecond without a path.")


def _introduce(lab: Lab, route: ReportedRoute) -> None:
    ends = route.primary.switches
    say()
    say(f"The route from {ends[0]} to {ends[-1]} is {route.protection}.", "bold")
    paths = {"primary": route.primary, "secondary": route.secondary}
    table(["Path", "Switches", "Length"], [(k, v, _tidy(v.length)) for k, v in paths.items()])
    alpha = lab.controller.api("status")["policy"].rpartition("/")[2]
    sum_shown = f"{_tidy(route.secondary.length)} + {alpha} × {_tidy(route.primary.length)}"
    say(f"Its cost is longer + α × shorter = {sum_shown} = {_tidy(route.cost)}")
    say()


def _link_names(path: RoutePath) -> dict[Link, str]:
    """Each is written in the direction of the stream."""
    return {link: f"{a} - {b}" for link, a, b in zip(path.links, path.switches, path.switches[1:])}


def _on_both_paths(lab: Lab, route: ReportedRoute, stream: Stream) -> tuple[Link, Link] | None:
    """A link of each path that the stream can do without. If there are none, it says why."""
    if route.survives < 2:
        say("This route has no repair rules, so its two paths are not cut together.")
        return None
    ends = [(stream.src, stream.dst)]
    for both in product(_middle_first(route.primary), _middle_first(route.secondary)):
        if joined(ends, working_graph(lab, *both)):
            return both
    say("Cutting both paths would split this network, so they are not cut together.")
    return None


def _middle_first(path: RoutePath) -> list[Link]:
    return sorted(path.links, key=lambda link: abs(path.links.index(link) - len(path.links) // 2))


def _cut(lab: Lab, stream: Stream, name: str, *links: Link) -> int:
    def cut() -> None:
        for link in links:
            link.cut()

    say(f"Cutting {name}. A packet now goes:", "yellow")
    lost = stream.loss_from(cut)
    say("  " + " > ".join(map(str, _walk(lab, stream))))
    _pause(_STEP)
    for link in links:
        bring_back(link)
    return lost


def _walk(lab: Lab, stream: Stream) -> list[Switch]:
    """The switches that one packet visits, as seen on the links."""
    with Capture.everywhere() as capture:
        packet = stream.packet(stream.sent + 1)
        stream.wait(2)
    return [stream.src.switch, *(switch for _, switch in lab.crossings(capture, packet))]


def _pause(seconds: float) -> None:
    if is_watched():
        time.sleep(seconds)


def _tidy(number: float) -> float:
    rounded = round(number, 2)
    return int(rounded) if rounded == int(rounded) else rounded
