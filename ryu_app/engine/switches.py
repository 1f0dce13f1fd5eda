"""A switch's life under one leader: it is read, welcomed, audited, and perhaps lost.

Every message of a switch but a packet-in arrives here, and goes to the view or to sync. Nothing is
written to a switch until it has been read, so that what an earlier controller left can be kept.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import get_args

from ryu_app.domain.ids import PortId
from ryu_app.domain.journal import Journal, Level
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.compile import pipeline
from ryu_app.engine.compile.pipeline import ECHO, PROBE
from ryu_app.engine.sync.audit import Audit, Counters, Reading, SpotCheck
from ryu_app.engine.sync.channel import Channel
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.sync.schedule import AuditSchedule
from ryu_app.engine.sync.tables import SwitchTables
from ryu_app.engine.view.discovery import Discovery
from ryu_app.engine.view.loads import Loads
from ryu_app.engine.view.network import FORGET_SECONDS, NetworkView
from ryu_app.engine.warnings import Warnings
from ryu_app.openflow import errors
from ryu_app.openflow import messages as m

_PROBE_RULE = PROBE.selector()
_READ_REPLIES = get_args(m.ReadReply)


class Switches:
    def __init__(
        self,
        network: NetworkView,
        discovery: Discovery,
        loads: Loads,
        reconciler: Reconciler,
        audits: AuditSchedule,
        warnings: Warnings,
        settings: CurrentSettings,
        journal: Journal,
        *,
        on_first_read: Callable[[int, float], None],
        on_read: Callable[[int, float], None],
        on_counters: Callable[[int, Counters, float], None],
        on_audited: Callable[[int, Counters, float], None],
        probe_ends: Callable[[int, float], list[m.PacketOut]],
        with_ends: Collection[int],
    ) -> None:
        self._with_ends = with_ends
        self._network = network
        self._discovery = discovery
        self._loads = loads
        self._reconciler = reconciler
        self._audits = audits
        self._warnings = warnings
        self._settings = settings
        self._journal = journal
        self._on_first_read = on_first_read
        self._on_read = on_read
        self._on_counters = on_counters
        self._on_audited = on_audited
        self._probe_ends = probe_ends
        self._lost_at: dict[int, float] = {}

    def attach(self, dpid: int, channel: Channel) -> None:
        self._reconciler.switches.setdefault(dpid, SwitchTables()).connect(channel)

    def detach(self, dpid: int, now: float) -> None:
        switch = self._network.switches.get(dpid)
        if switch is None:
            self._reconciler.remove_switch(dpid)
            return
        self._reconciler.switches[dpid].disconnect()
        self._audits.remove(dpid)
        self._lost_at[dpid] = now
        if switch.connected:
            self._network.set_connected(dpid, False, now)
            warning = self._warnings.switch_disconnected(dpid)
            self._journal.note(now, "warning", warning.kind, warning.text)

    def received(self, dpid: int, message: m.FromSwitch, now: float) -> str | None:
        """Returns the reason, if the switch is of no use and should be closed."""
        reading = self._reconciler.switches[dpid].reading
        if isinstance(message, m.BarrierReply):
            if reading is None or message.xid != reading.last_xid:
                self._reconciler.barrier(dpid, message.xid)
            elif isinstance(reading, Audit):
                return self._audited(dpid, reading, now)
            elif isinstance(reading, SpotCheck):
                self._checked(dpid, reading, now)
        elif isinstance(message, m.PortStatus):
            if reading is not None:
                reading.port_changed(message)
            self._port_changed(dpid, message, now)
        elif isinstance(message, m.Error):
            if reading is not None and reading.covers(message.xid):
                reading.fail(message.xid)
            else:
                self._error(dpid, message, now)
        elif isinstance(message, m.PortCountersReply) and dpid in self._network.switches:
            self._loads.counted(dpid, message.counters, now)
            if self._discovery.counted(self._network.switches[dpid], message.received, now):
                self._audits.suspect(dpid)  # to count labelled frames; or it has lost its rules
        elif isinstance(message, _READ_REPLIES) and reading and reading.covers(message.xid):
            reading.take(message)
        return None

    def may_have_probes(self, now: float) -> set[int]:
        return {
            dpid
            for dpid, each in self._network.switches.items()
            if now >= each.next_probe or now >= each.next_loop_probe or each.lagging
        }.union(self._with_ends)

    def probe(self, dpid: int, now: float) -> Sequence[m.ToSwitch]:
        """The switch has answered its last heartbeat; these probes go with the next."""
        switch = self._network.switches.get(dpid)
        if switch is None or not switch.connected:
            return []
        switch.lagging = False
        if _PROBE_RULE not in self._reconciler.switches[dpid].installed:
            self._network.cannot_hear(dpid)
        probes = self._discovery.probe(switch, now) + self._probe_ends(dpid, now)
        to_count = self._discovery.take_switches_to_count()
        for other in to_count | {dpid} if self._loads.is_due(dpid, now) else to_count:
            if channel := self._reconciler.switches[other].channel:
                channel.send([m.Read("port_counters")])
        return probes

    def lags(self, dpid: int) -> None:
        if switch := self._network.switches.get(dpid):
            switch.lagging = True

    def tick(self, elapsed: float, now: float, *, is_busy: bool) -> None:
        interval = self._settings().timers.audit_interval
        if not is_busy:
            self._reconciler.tidy_some()
        for dpid, is_audit in self._audits.due(interval, elapsed, now, is_busy=is_busy).items():
            tables = self._reconciler.switches[dpid]
            if is_audit:
                tables.start_audit()
            else:
                tables.start_spot_check(pipeline.COUNTED)

    def long_lost(self, now: float) -> list[int]:
        """The switches that have had no connection for another ten minutes."""
        lost = [dpid for dpid, at in self._lost_at.items() if now - at > FORGET_SECONDS]
        self._lost_at.update(dict.fromkeys(lost, now))
        return [dpid for dpid in lost if not self._reconciler.switches[dpid].channel]

    def forget(self, dpid: int, now: float) -> None:
        del self._lost_at[dpid]
        self._network.remove_switch(dpid)
        self._reconciler.remove_switch(dpid)
        self._note(dpid, "info", "switch_gone", "is forgotten", now)

    def _port_changed(self, dpid: int, status: m.PortStatus, now: float) -> None:
        if not self._reconciler.switches[dpid].has_been_read:
            return
        if status.removed:
            self._network.remove_port(PortId(dpid, status.port.number))
        else:
            self._network.set_port(dpid, status.port, now)

    def _error(self, dpid: int, error: m.Error, now: float) -> None:
        cause = f"switch {self._settings().name_of(dpid)} says {errors.describe(error)}"
        refused = self._reconciler.error(dpid, error.xid, cause)
        if refused and not refused.is_news:
            return
        if refused and refused.owners and isinstance(refused.message, m.AddRule):
            self._warnings.rule_refused(dpid, refused.message.selector, now)
        kind, subject = errors.subject_of(refused.message if refused else None)
        self._journal.count("openflow_errors", kind)
        once = (dpid, error.type, error.code)
        self._journal.note_once(once, now, "error", "openflow_error", f"{cause} about {subject}")

    def _checked(self, dpid: int, check: SpotCheck, now: float) -> None:
        tables = self._reconciler.switches[dpid]
        if not check.has_passed():
            tables.start_audit()
            return
        tables.reading = None
        self._audits.done(dpid, now, was_audit=False)
        self._take_ports(dpid, check, now)
        self._on_counters(dpid, check.counters, now)
        self._take_drops(dpid, check, now)

    def _audited(self, dpid: int, audit: Audit, now: float) -> str | None:
        routine = self._reconciler.switches[dpid].has_been_read
        if not routine and (unread := audit.failed & {"ports", "rules"}):
            return f"it will not list its {' or '.join(sorted(unread))}"
        is_new = dpid not in self._network.switches
        differing = self._reconciler.finish_audit(dpid, audit)
        self._audits.done(dpid, now, was_audit=True)
        self._take_ports(dpid, audit, now)
        if is_new:
            self._on_first_read(dpid, now)
        elif differing:
            if audit.differences().keys() & {_PROBE_RULE, ECHO.selector()}:
                self._network.lost_rules(dpid)
            self._journal.count("audit_repairs", amount=differing)
            name = self._settings().name_of(dpid)
            text = f"switch {name} differed in {differing} entries, now mended"
            self._journal.note_once(("audit", dpid), now, "warning", "audit_repair", text)
        self._on_read(dpid, now)
        if not routine:
            self._network.set_connected(dpid, True, now)
            self._lost_at.pop(dpid, None)
            self._note(dpid, "info", "switch_connected", "is connected", now)
        if not is_new and "rules" not in audit.failed:
            self._on_counters(dpid, audit.counters, now)
            self._on_audited(dpid, audit.counters, now)
            labelled = partial(pipeline.count_labelled, audit.counters)
            self._discovery.audited(self._network.switches[dpid], labelled)
        self._take_drops(dpid, audit, now)
        return None

    def _take_ports(self, dpid: int, reading: Reading, now: float) -> None:
        if "ports" not in reading.failed:
            self._network.set_ports(dpid, filter(None, reading.ports.values()), now)

    def _take_drops(self, dpid: int, reading: Reading, now: float) -> None:
        meters = self._reconciler.switches[dpid].entries.meters.present
        dropped = {
            meters[k]: count for k, count in reading.dropped.items() if count and k in meters
        }
        self._warnings.meters_read(dpid, dropped, now)

    def _note(self, dpid: int, level: Level, kind: str, what: str, now: float) -> None:
        self._journal.note(now, level, kind, f"switch {self._settings().name_of(dpid)} {what}")
