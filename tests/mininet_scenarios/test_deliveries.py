import networkx as nx
import pytest

from mininet_scenarios.deliveries import Delivery, trace, undelivered
from mininet_scenarios.lab import Lab


@pytest.mark.lab
def test_a_delivery_is_traced_along_its_own_branch_and_missed_once_that_is_cut():
    with Lab(nx.star_graph(["hub", "a", "b", "c"])) as lab:
        lab.warm_up(lab.pairs())
        a, b, c = map(lab.host, "abc")
        to_b, to_c = ([Delivery(a, dst), Delivery(a, dst, broadcast=True)] for dst in (b, c))
        branch = {*map(lab.switch, ["a", "hub", "b"]), lab.link("a", "hub"), lab.link("hub", "b")}
        crossed = trace(lab, to_b + to_c)
        assert [crossed[each] for each in to_b] == [branch, branch]
        lab.link("hub", "c").cut()
        assert undelivered(lab, to_c, patience=0.5) == to_c
        assert undelivered(lab, to_b) == []
