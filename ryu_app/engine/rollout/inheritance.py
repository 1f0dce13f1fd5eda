"""What a takeover has found so far, for the stages that must leave it alone or carry it on."""

from __future__ import annotations

from ryu_app.domain.ids import PortId
from ryu_app.engine.compile import pipeline
from ryu_app.engine.compile.programs import floods
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.openflow.rules import DROP, Effect, Selector


class InheritedTrees:
    """The flood trees of one segment."""

    def __init__(self, service: int, reconciler: Reconciler) -> None:
        self.labels: dict[int, int] = {}  # by switch, the tree that it flooded on
        self.ports: dict[int, list[PortId]] = {}  # by label
        self.backed: list[tuple[int, Selector]] = []  # their rules that had bypasses
        self._service = service
        self._reconciler = reconciler

    def clear(self) -> None:
        for each in (self.labels, self.ports, self.backed):
            each.clear()

    def has_bypasses(self) -> bool:
        tables = self._reconciler.switches
        return any(dpid in tables and key in tables[dpid].backed for dpid, key in self.backed)

    def strip_bypasses(self) -> bool:
        """Delete the inherited ones, and say whether any switch that is connected had some."""
        had_any, switches = False, self._reconciler.switches
        while self.backed:
            dpid, selector = self.backed.pop()
            if dpid in switches and selector in switches[dpid].backed:
                switches[dpid].strip([selector])
        for dpid, tables in switches.items():
            stale = pipeline.BYPASS.read(tables.leftovers - tables.desired.keys())
            if found := [
                selector
                for selector in (pipeline.BYPASS.selector(*each) for each in stale)
                if (tables.installed.get(selector, DROP).metadata or 0) == self._service
            ]:
                self._reconciler.sweep(dpid, found)
                had_any = True
        return had_any

    def flooding_ports(self, label: int | None) -> set[PortId]:
        """Where one of them still floods, be it by leftovers or by our own rules."""
        if label is None:
            return set()
        tables = self._reconciler.switches
        return {
            end
            for end in self.ports.get(label, ())
            if end.switch in tables
            and floods(
                tables[end.switch].installed.get(pipeline.label_selector(end.port, label), DROP)
            )
        }


class Inheritance:
    def __init__(self) -> None:
        self.waiting: set[int] = set()  # switches whose links are not all known yet
        # By switch, the label of each repair rule that is not ours yet, under its port and effect.
        self.repairs: dict[int, dict[tuple[int, Effect], int]] = {}
        self.merged: dict[int, dict[tuple[int, Effect], int]] = {}  # likewise, ours yet or not
        self.declared: dict[int, list[Selector]] = {}  # by switch, the rules of declared flows
