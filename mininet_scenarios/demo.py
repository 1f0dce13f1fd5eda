"""The demonstration: traffic survives link cuts with no controller running."""

from __future__ import annotations

import time

from mininet_scenarios.display import is_watched, say, table, ticker
from mininet_scenarios.equipment import Link, Switch
from mininet_scenarios.frames import Capture
from mininet_scenarios.lab import Lab, ReportedRoute
from mininet_scenarios.outages import MEASURING_RATE, bring_back, distant_pair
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
        for link, a, b in zip(
            route.primary.links, route.primary.switches, route.primary.switches[1:]
        ):
            losses.append((f"{a} - {b} cut", _cut(lab, stream, link, f"{a} - {b}")))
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


def _cut(lab: Lab, stream: Stream, link: Link, name: str) -> int:
    say()
    say(f"Cutting {name}. A packet now goes:", "yellow")
    lost = stream.loss_from(link.cut)
    say("  " + " > ".join(map(str, _walk(lab, stream))))
    _pause(_STEP)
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
