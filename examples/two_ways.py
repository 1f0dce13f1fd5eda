"""A Mininet Topo: twinpath-lab shell --topology examples/two_ways.py:two-ways,slow=30ms"""

from mininet.topo import Topo


class TwoWays(Topo):
    """Two hosts, with a quick way and a slow way between them."""

    def build(self, slow="20ms"):
        west, north, south, east = (self.addSwitch(f"s{number}") for number in (1, 2, 3, 4))
        self.addLink(self.addHost("client"), west)
        self.addLink(self.addHost("server"), east)
        for end in (west, east):
            self.addLink(end, north, delay="5ms", bw=20)
            self.addLink(end, south, delay=slow, bw=10)


topos = {"two-ways": TwoWays}
