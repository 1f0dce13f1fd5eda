"""What a takeover has found so far, for the stages that must leave it alone or carry it on."""

from __future__ import annotations

from ryu_app.domain.ids import PortId
from ryu_app.engine.compile import pipeline
from ryu_app.engine.compile.programs import floods
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.openflow.rules import DROP, Effect


class Inheritance:
    def __init__(self, reconciler: Reconciler) -> None:
        self.waiting: set[int] = set()  # switches whose links are not all known yet
        self.tree_labels: dict[int, int] = {}  # by switch, the tree that it flooded on
        self.trees: dict[int, list[PortId]] = {}  # by label
        # By switch, the label of each repair rule that is not ours yet, under its port and effect.
        self.repairs: dict[int, dict[tuple[int, Effect], int]] = {}
        self._reconciler = reconciler

    def has_bypasses(self) -> bool:
        tables = self._reconciler.switches.values()
        return any(effect.goto for each in tables for effect in each.backed.values())

    def strip_bypasses(self) -> bool:
        """Delete the inherited ones, and say whether any switch that is connected had some."""
        had_any = False
        for dpid, tables in self._reconciler.switches.items():
            tables.strip(key for key, effect in tables.backed.items() if effect.goto)
            stale = tables.leftovers - tables.desired.keys()
            if found := list(pipeline.BYPASS.read(stale)):
                self._reconciler.sweep(dpid, [pipeline.BYPASS.selector(*each) for each in found])
                had_any = True
        return had_any

    def tree_ports(self, label: int | None) -> set[PortId]:
        """Where an inherited tree still floods, be it by leftovers or by our own rules."""
        if label is None:
            return set()
        tables = self._reconciler.switches
        return {
            end
            for end in self.trees.get(label, ())
            if end.switch in tables
            and floods(
                tables[end.switch].installed.get(pipeline.label_selector(end.port, label), DROP)
            )
        }
