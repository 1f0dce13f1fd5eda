"""A switch's life in a term: it is read, welcomed, audited, lost and at last forgotten."""

from __future__ import annotations

from collections.abc import Sequence

from ryu_app.domain.ids import PortId
from ryu_app.domain.journal import Level
from ryu_app.engine import dataflow
from ryu_app.engine.compile import pipeline
from ryu_app.engine.parts import Parts
from ryu_app.engine.plan.graph import Components
from ryu_app.engine.rollout.flows import Counters
from ryu_app.engine.sync.audit import Audit
from ryu_app.engine.sync.channel import Channel
from ryu_app.engine.sync.tables import SwitchTables
from ryu_app.openflow import errors
from ryu_app.openflow import messages as m

_FORGET_SECONDS = 600.0
_TIDIED_PER_TICK = 10
_AUDIT_STRETCH = 4  # audits give way to traffic that waits for routes, but not for ever
_READ_REPLIES = (m.PortsReply, m.GroupsReply, m.MetersReply, m.RulesReply)


class Switches:
    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._lost_at: dict[int, float] = {}
        self._next_to_tidy = 0

    def attach(self, dpid: int, channel: Channel) -> None:
        """Nothing is written to a switch until it has been read."""
        self._parts.reconciler.switches.setdefault(dpid, SwitchTables()).connect(channel)

    def detach(self, dpid: int, now: float) -> None:
        parts = self._parts
        switch = parts.network.switches.get(dpid)
        if switch is None:
            parts.reconciler.remove_switch(dpid)
            return
        parts.reconciler.switches[dpid].disconnect()
        parts.audits.remove(dpid)
        self._lost_at[dpid] = now
        if switch.connected:
            switch.connected = False
            parts.graph.touch(())
            text = "is disconnected; its traffic is left alone"
            self._note(dpid, "warning", "switch_disconnected", text, now)

    def received(self, dpid: int, message: m.FromSwitch, now: float) -> str | None:
        """Returns the reason, if the switch is of no use and should be closed."""
        audit = self._parts.reconciler.switches[dpid].audit
        if isinstance(message, m.BarrierReply):
            if audit is not None and message.xid == audit.last_xid:
                return self._audited(dpid, audit, now)
            self._parts.reconciler.barrier(dpid, message.xid)
        elif isinstance(message, m.PortStatus):
            if audit is not None:
                audit.port_changed(message)
            self._port_changed(dpid, message, now)
        elif isinstance(message, m.Error):
            if audit is not None and audit.covers(message.xid):
                audit.fail(message.xid)
            else:
                self._error(dpid, message, now)
        elif isinstance(message, _READ_REPLIES) and audit is not None and audit.covers(message.xid):
            audit.take(message)
        return None

    def probe(self, dpid: int, now: float) -> Sequence[m.ToSwitch]:
        """The switch has answered its last heartbeat; these probes go with the next."""
        switch = self._parts.network.switches.get(dpid)
        if switch is None or not switch.connected:
            return []
        switch.lagging = False
        return self._parts.discovery.probe(switch, now)

    def lags(self, dpid: int) -> None:
        if switch := self._parts.network.switches.get(dpid):
            switch.lagging = True

    def tick(self, elapsed: float, now: float) -> None:
        parts = self._parts
        interval = parts.network.settings.timers.audit_interval
        if parts.routes.has_repairs() or parts.flows.has_held():
            interval *= _AUDIT_STRETCH
        else:
            self._tidy_some()
        for dpid in parts.audits.due(interval, elapsed, now):
            parts.reconciler.switches[dpid].start_audit()
        if gone := [dpid for dpid, at in self._lost_at.items() if now - at > _FORGET_SECONDS]:
            self._forget_unless_reachable(gone, now)

    def _tidy_some(self) -> None:
        """Tidying reads a whole table, so the switches take turns."""
        tables = list(self._parts.reconciler.switches.values())
        start = self._next_to_tidy if self._next_to_tidy < len(tables) else 0
        self._next_to_tidy = start + _TIDIED_PER_TICK
        for each in tables[start : self._next_to_tidy]:
            each.tidy()

    def _port_changed(self, dpid: int, status: m.PortStatus, now: float) -> None:
        if not self._parts.reconciler.switches[dpid].has_been_read:
            return
        if status.removed:
            self._parts.network.remove_port(PortId(dpid, status.port.number))
        else:
            self._parts.network.set_port(dpid, status.port, now)

    def _error(self, dpid: int, error: m.Error, now: float) -> None:
        parts = self._parts
        cause = f"switch {parts.name_of(dpid)} says {errors.describe(error)}"
        refused = parts.reconciler.error(dpid, error.xid, cause)
        kind, subject = errors.subject_of(refused.message if refused else None)
        parts.journal.count("openflow_errors", kind)
        once = (dpid, error.type, error.code)
        parts.journal.note_once(once, now, "error", "openflow_error", f"{cause} about {subject}")

    def _audited(self, dpid: int, audit: Audit, now: float) -> str | None:
        parts = self._parts
        routine = parts.reconciler.switches[dpid].has_been_read
        if not routine and (unread := audit.failed & {"ports", "rules"}):
            return f"it will not list its {' or '.join(sorted(unread))}"
        is_new = dpid not in parts.network.switches
        differing = parts.reconciler.finish_audit(dpid, audit)
        parts.audits.done(dpid, now)
        if "ports" not in audit.failed:
            parts.network.set_ports(dpid, filter(None, audit.ports.values()), now)
        if is_new:
            parts.takeover.inherit(dpid, now)
            dataflow.state_switch_rules(parts, dpid)
        elif differing:
            parts.journal.count("audit_repairs", amount=differing)
            text = f"switch {parts.name_of(dpid)} differed in {differing} entries, now mended"
            parts.journal.note_once(("audit", dpid), now, "warning", "audit_repair", text)
        if not routine:
            self._welcome(dpid, now)
        elif "rules" not in audit.failed:
            for part in (parts.flows, parts.declared, parts.takeover):
                part.audited(dpid, audit.counters, now)
            self._expire_hosts(dpid, audit.counters, now)
        return None

    def _welcome(self, dpid: int, now: float) -> None:
        switch = self._parts.network.switches[dpid]
        switch.connected, switch.lagging = True, False
        self._lost_at.pop(dpid, None)
        self._parts.graph.touch(())
        self._parts.declared.stale = True
        self._note(dpid, "info", "switch_connected", "is connected", now)

    def _expire_hosts(self, dpid: int, counters: Counters, now: float) -> None:
        parts = self._parts
        idle = parts.network.settings.timers.host_idle
        for port in parts.network.switches[dpid].ports.values():
            for host in parts.hosts.on_port(port.end):
                packets, _ = counters.get(pipeline.source_selector(host.mac, host.at.port), (0, 0))
                if packets != host.packets:
                    host.packets, host.active_at = packets, now
                wanted = host.mac in parts.flows.by_mac or host.mac in parts.declared.named_hosts
                if now - host.active_at >= idle and not wanted:
                    parts.hosts.forget(host)

    def _forget_unless_reachable(self, gone: list[int], now: float) -> None:
        """A switch that traffic can still reach is kept, however long it has been away."""
        parts, graph = self._parts, self._parts.graph
        joined = Components(link for link in graph.views if not graph.is_dead(link))
        reachable = {joined.of(dpid) for dpid in graph.connected}
        for dpid in gone:
            if joined.of(dpid) in reachable or parts.reconciler.switches[dpid].channel:
                self._lost_at[dpid] = now
                continue
            del self._lost_at[dpid]
            parts.flows.remove_switch(dpid, now)
            for part in (parts.flood, parts.takeover, parts.network, parts.reconciler):
                part.remove_switch(dpid)
            parts.declared.stale = True
            self._note(dpid, "info", "switch_gone", "is forgotten", now)

    def _note(self, dpid: int, level: Level, kind: str, what: str, now: float) -> None:
        self._parts.journal.note(now, level, kind, f"switch {self._parts.name_of(dpid)} {what}")
