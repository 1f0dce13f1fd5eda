"""What a takeover has found so far, for the stages that must leave it alone or carry it on."""

from __future__ import annotations

from ryu_app.domain.ids import PortId
from ryu_app.engine.compile import pipeline
from ryu_app.engine.sync.reconciler import Reconciler


class Inheritance:
    def __init__(self, reconciler: Reconciler) -> None:
        self.waiting: set[int] = set()  # switches whose links are not all known yet
        self.tree_labels: dict[int, int] = {}  # by switch, the tree that it flooded on
        self.trees: dict[int, list[PortId]] = {}  # by label
        self._reconciler = reconciler

    def tree_ports(self, label: int | None) -> set[PortId]:
        """Where leftovers still flood under a label."""
        tables = self._reconciler.switches
        return {
            end
            for end in (self.trees.get(label, ()) if label else ())
            if end.switch in tables
            and pipeline.label_selector(end.port, label) in tables[end.switch].leftovers
        }
