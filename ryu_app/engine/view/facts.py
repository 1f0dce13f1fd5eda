"""Three facts about each link and switch. They are separate, and only this module states them.

1. Does it forward? Yes, no, or unknown. A switch forwards as far as its links do.
2. Do the switches see its failure, so that groups act? A cut cable: yes. A silent link: no.
3. Can we program it? A switch that is off control cannot be programmed, and may well forward.

Planning needs the first and the third, status the first and the second. Blending them is how a
working route gets torn down, or a dead one gets called protected.
"""

from __future__ import annotations

from typing import Literal

from ryu_app.domain.ids import Link, PortId
from ryu_app.engine.view.network import NetworkView

# What becomes of a packet that a group would send over a link. If it `turns`, the switch sees the
# failure and takes the next bucket. If it `drops`, the switch sends it all the same.
Crossing = Literal["passes", "turns", "drops", "unknown"]


class Facts:
    def __init__(self, network: NetworkView) -> None:
        self._network = network
        self._closed: set[PortId] = set()

    def set_closed(self, end: PortId, closed: bool) -> None:
        """A port whose own rule the switch has refused lets nothing in, whatever probes say."""
        if closed != (end in self._closed):
            self._closed ^= {end}
            self._network.links.losses += 1
            if (port := self._network.ports.get(end)) and port.peer:
                self._network.links.touch(Link.between(end, port.peer))

    def forwards(self, link: Link) -> bool | None:
        """In both directions. None where that is not known."""
        state = self._network.links.states.get(link, "down")
        if state == "down" or (self._closed and not self._closed.isdisjoint(link)):
            return False
        return None if state == "unknown" else True

    def all_forward(self, links: tuple[Link, ...]) -> bool:
        if self._closed:
            return all(map(self.forwards, links))
        return self._network.links.working.issuperset(links)

    def not_forwarding(self, links: tuple[Link, ...]) -> list[Link]:
        """With those of which that is not known."""
        return [] if self.all_forward(links) else [k for k in links if not self.forwards(k)]

    def count_losses(self) -> int:
        """While this stays the same, every link that forwarded still does."""
        return self._network.links.losses

    def may_forward(self, end: PortId) -> bool:
        """Whether a switch may be getting what a port sends, be it a known one or not."""
        port = self._network.ports.get(end)
        return bool(port and port.role == "fabric" and port.up and port.heard is not False)

    def is_live(self, end: PortId) -> bool:
        """Whether a group would send out of a port. The far end may be the first to say not."""
        port = self._network.ports.get(end)
        return (
            port is not None
            and port.up
            and (not port.peer or self.crossing(end, port.peer) != "turns")
        )

    def is_dead(self, dpid: int) -> bool:
        """Whether a switch is off control, and none of its links forwards."""
        switch = self._network.switches.get(dpid)
        return not (switch and switch.connected) and not self.forwards_unheard(dpid)

    def is_undecided(self, link: Link) -> bool:
        """Whether it counts as down only because probes have yet to cross it again."""
        ports = self._network.ports
        return all(map(self.may_forward, link)) and any(ports[end].heard is None for end in link)

    def awaits_switch(self, end: PortId) -> bool:
        """Whether a port leads to a switch that is off control, even over a link that is down."""
        port = self._network.ports.get(end)
        if port is None or port.peer is None:
            return port is not None and port.echoed_at is not None
        return not self._network.switches[port.peer.switch].connected

    def crossing(self, leaves: PortId, arrives: PortId) -> Crossing:
        port, far = self._network.ports.get(leaves), self._network.ports.get(arrives)
        if port is None or not port.up:
            return "turns"
        if port.heard is False or port.role == "edge":
            return "drops"
        if far is None or not far.up:
            return "turns"  # a lost carrier is lost at both ends, until probes say otherwise
        if port.peer != arrives or far.role != "fabric" or arrives in self._closed:
            return "drops"
        if port.heard:
            return "passes"
        return "unknown" if self.forwards(Link.between(leaves, arrives)) is None else "drops"

    def is_being_probed(self, dpid: int) -> bool:
        """Whether some link of a switch is about to be found, or found to work."""
        ports = self._network.ports
        return any(
            each.heard is None
            and each.up
            and each.role != "edge"
            and each.state not in ("blocked", "shared")
            and self._network.switches[each.end.switch].connected
            for port in self._network.switches[dpid].ports.values()
            if port.up
            for each in (port, ports[port.peer] if port.peer else port)
        )

    def carries_full_size(self, link: Link) -> bool:
        ports = self._network.ports
        return not any(end in ports and ports[end].fits is False for end in link)

    def forwards_unheard(self, dpid: int) -> bool:
        """Whether a switch may be forwarding, while it tells us nothing."""
        switch = self._network.switches.get(dpid)
        if switch is None or switch.answers:
            return False
        links = [Link.between(port.end, port.peer) for port in switch.ports.values() if port.peer]
        return not links or any(self.forwards(link) is not False for link in links)

    def has_unheard_switch(self) -> bool:
        """The same of any switch, even one that has never connected."""
        switches = self._network.switches
        return any(map(self.forwards_unheard, switches)) or self.may_have_unknown_link()

    def may_have_unknown_link(self) -> bool:
        ports = self._network.ports.values()
        return any(
            port.role == "fabric" and port.peer is None and self.may_forward(port.end)
            for port in ports
        )

    def possible_links(self) -> list[Link]:
        """The known links between two switches that a path may be left on."""
        return [
            link
            for link in self._network.links.states
            if (self.forwards(link) is not False or self.is_undecided(link))
            and link.a.switch != link.b.switch
        ]

    def has_host(self, end: PortId) -> bool:
        port = self._network.ports.get(end)
        return port is not None and port.role == "edge"

    def programmable(self) -> frozenset[int]:
        return frozenset(dpid for dpid, each in self._network.switches.items() if each.connected)

    def unobserved(self) -> set[int]:
        """The switches that are not telling us of their ports and tables just now."""
        return {dpid for dpid, each in self._network.switches.items() if not each.answers}
