"""All that the controller knows while it leads, in the order that data flows through it."""

from __future__ import annotations

from collections.abc import Callable

from ryu_app.domain.journal import Journal
from ryu_app.domain.settings import Settings
from ryu_app.engine.plan.graph import RoutingGraph
from ryu_app.engine.rollout.declared import Declared
from ryu_app.engine.rollout.flood import Flood
from ryu_app.engine.rollout.flows import Flows
from ryu_app.engine.rollout.installations import Installations
from ryu_app.engine.rollout.routes import Routes
from ryu_app.engine.rollout.takeover import Takeover
from ryu_app.engine.sync.audit import AuditSchedule
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.view.discovery import Discovery
from ryu_app.engine.view.hosts import Hosts, Limiter
from ryu_app.engine.view.network import NetworkView


class Parts:
    def __init__(
        self, settings: Settings, key: bytes, journal: Journal, stopwatch: Callable[[], float]
    ) -> None:
        self.journal = journal

        self.network = network = NetworkView(settings)
        self.discovery = Discovery(network, key, journal)
        self.hosts = hosts = Hosts()
        self.limiter = Limiter()

        self.graph = graph = RoutingGraph(network)

        self.reconciler = reconciler = Reconciler()
        self.audits = AuditSchedule()

        self.installations = installations = Installations(reconciler, settings)
        self.routes = Routes(graph, installations, journal, stopwatch)
        self.flows = flows = Flows(self.routes, installations, reconciler, journal)
        self.declared = Declared(network, hosts, flows)
        self.flood = Flood(graph, installations, journal)
        self.takeover = Takeover(network, hosts, flows, installations.labels, reconciler, journal)

    def name_of(self, dpid: int) -> str:
        return self.network.settings.name_of(dpid)
