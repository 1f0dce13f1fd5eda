"""A model switch that also answers the controller, with the faults of real ones on request."""

from collections import Counter, deque

from ryu_app.engine.view.frames import parse_ethernet
from ryu_app.openflow import messages as m
from ryu_app.simulator.switch import ModelSwitch, Packet

TABLE_FULL, NO_SUCH_GROUP, NO_SUCH_METER = (5, 1), (2, 9), (12, 3)
BAD_GROUP_TYPE, GROUP_EXISTS, OUT_OF_METERS, METER_EXISTS = (6, 10), (6, 0), (12, 10), (12, 1)
IS_SLAVE, STALE = (1, 10), (11, 0)
WRITES = (m.AddRule, m.DeleteRule, m.AddGroup, m.DeleteGroup, m.AddMeter, m.DeleteMeter)


def to_frame(packet):
    tags = b"".join(b"\x81\x00" + vlan.to_bytes(2, "big") for vlan in packet.vlans)
    addresses = packet.eth_dst.to_bytes(6, "big") + packet.eth_src.to_bytes(6, "big")
    return addresses + tags + packet.eth_type.to_bytes(2, "big") + packet.payload


def to_packet(frame):
    dst, src, kind, start, _ = parse_ethernet(frame)
    vlans = tuple(int.from_bytes(frame[at : at + 2], "big") for at in range(14, start, 4))
    return Packet(src, dst, kind, vlans, payload=frame[start:])


class Wire:
    """One control connection, with what is under way in each direction."""

    def __init__(self, number, controller):
        self.number = number
        self.controller = controller
        self.role = "equal"
        self.down = deque()  # (xid, message), to the switch
        self.up = deque()
        self.stalled = False


class _Rules(dict):
    """It keeps the results of look-ups, which are most of a test's time, until it is changed."""

    def __init__(self):
        super().__init__()
        self.found = {}

    def _changing(method):
        def change(self, *arguments):
            self.found.clear()
            return method(self, *arguments)

        return change

    __setitem__, __delitem__ = _changing(dict.__setitem__), _changing(dict.__delitem__)
    pop, clear, update = _changing(dict.pop), _changing(dict.clear), _changing(dict.update)


class EmulatedSwitch(ModelSwitch):
    def __init__(self, dpid):
        super().__init__(_Rules())
        self.dpid = dpid
        self.ports = {}
        self.meters = {}
        self.in_kbits = set()  # those of the meters that do not count packets
        self.counters = {}
        self.port_counters = {}
        self.received = Counter()  # by port
        self.meter_drops = {}
        self.foreign = set()  # the selectors of rules with another cookie
        self.wires = []
        self.generation = None
        self.has_failover = self.has_meters = self.counts = True
        self.capacity = None
        self.writes = []
        self.errors = []

    def _look_up(self, table, packet, in_port, metadata):
        key, found = (table, in_port, metadata, packet[:9], packet.icmp_type), self.rules.found
        if key not in found:
            found[key] = super()._look_up(table, packet, in_port, metadata)
        return found[key]

    def wipe(self):
        for table in (self.rules, self.groups, self.meters, self.counters):
            table.clear()

    def tell(self, message):
        for wire in self.wires:
            if wire.role != "slave" or isinstance(message, m.PortStatus):
                wire.up.append(message)

    def handle(self, wire, xid, message):
        """Everything but an accepted packet-out, which is returned for the network to carry."""
        error = None
        if wire.role == "slave" and isinstance(message, (*WRITES, m.PacketOut)):
            error = IS_SLAVE
        elif isinstance(message, m.PacketOut):
            return message
        elif isinstance(message, m.Barrier):
            wire.up.append(m.BarrierReply(xid))
        elif isinstance(message, m.Read):
            wire.up.extend(self._read(xid, *message))
        elif isinstance(message, m.RoleRequest):
            error = self._set_role(wire, xid, message)
        else:
            error = self.write(message)
            self.writes += [] if error else [message]
        if error:
            self.errors.append(error)
            wire.up.append(m.Error(xid, *error))
        return None

    def write(self, message):
        if isinstance(message, m.AddRule):
            return self._add_rule(*message)
        if isinstance(message, m.DeleteRule):
            self._delete([message.selector])
        elif isinstance(message, m.AddGroup):
            if not self.has_failover or message.id in self.groups:
                return GROUP_EXISTS if self.has_failover else BAD_GROUP_TYPE
            self.groups[message.id] = message.failover
        elif isinstance(message, m.AddMeter):
            if not self.has_meters or message.id in self.meters:
                return METER_EXISTS if self.has_meters else OUT_OF_METERS
            self.meters[message.id] = message.rate
            (self.in_kbits.add if message.in_kbits else self.in_kbits.discard)(message.id)
        elif isinstance(message, m.DeleteGroup):
            self.groups.pop(message.id, None)
            self._delete(
                [key for key, effect in self.rules.items() if message.id in effect.groups()]
            )
        else:
            self.meters.pop(message.id, None)
            self._delete([key for key, effect in self.rules.items() if effect.meter == message.id])
        return None

    def _add_rule(self, selector, effect):
        assert effect.failover is None
        assert effect.limit is None
        assert not effect.bypasses
        if not all(group in self.groups for group in effect.groups()):
            return NO_SUCH_GROUP
        if effect.meter not in (None, *self.meters):
            return NO_SUCH_METER
        full = self.capacity is not None and len(self.rules) >= self.capacity
        if full and selector not in self.rules:
            return TABLE_FULL
        self.rules[selector] = effect
        self.foreign.discard(selector)
        return None

    def _delete(self, selectors):
        for selector in selectors:
            self.rules.pop(selector, None)
            self.counters.pop(selector, None)

    def _read(self, xid, subject, table):
        if subject == "rule_count":
            return [m.RuleCountReply(xid, len(self.rules)) if self.counts else m.Error(xid, 1, 2)]
        if subject == "ports":
            return [m.PortsReply(xid, [port]) for port in self.ports.values()]
        if subject == "groups":
            return [m.GroupsReply(xid, dict(self.groups))]
        if subject == "meters":
            return [m.MetersReply(xid, dict(self.meters), frozenset(self.in_kbits))]
        if subject == "meter_drops":
            return [m.MeterDropsReply(xid, dict(self.meter_drops))]
        if subject == "port_counters":
            received = {port: self.received[port] for port in self.ports}
            return [m.PortCountersReply(xid, received, dict(self.port_counters))]
        ours = (key for key in self.rules if key not in self.foreign and table in (None, key.table))
        counts = {key: self.counters.get(key, 0) for key in ours}
        rules = [(key, self.rules[key], count, 100 * count) for key, count in counts.items()]
        parts = [m.RulesReply(xid, rules[at : at + 16]) for at in range(0, len(rules), 16)]
        return [*parts, m.RulesReply(xid, [], tuple(self.foreign))]

    def _set_role(self, wire, xid, request):
        if request.role in ("master", "slave"):
            if self.generation is not None and request.generation < self.generation:
                return STALE
            self.generation = request.generation
            for other in self.wires:
                if request.role == other.role == "master":
                    other.role = "slave"
            wire.role = request.role
        known = 2**64 - 1 if self.generation is None else self.generation
        wire.up.append(m.RoleReply(xid, wire.role, known))
        return None
