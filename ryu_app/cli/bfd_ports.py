"""What `twinpath bfd` sets on a port, and how it tells its own BFD from that of others."""

from __future__ import annotations

from typing import NamedTuple

from ryu_app.cli.ovsdb import Interface

# A port sends to the first address, and the far switch returns the packet to the second. A port
# that names an address to hear lets all other BFD pass, such as the hosts' own.
_OUTWARD, _RETURNED = "00:23:20:00:00:02", "00:23:20:00:00:03"
_PEER = "00:23:20:00:00:01"  # where Open vSwitch sends unless it is told otherwise
_SENDS, _HEARS = "bfd_local_dst_mac", "bfd_remote_dst_mac"
_KEYS_OF_0_1_0 = ("enable", "min_tx", "min_rx")
_KEYS = (*_KEYS_OF_0_1_0, _SENDS, _HEARS, "forwarding_if_rx")  # an empty switch satisfies the last
_DEFAULT_TIMERS = {"min_tx": 100, "min_rx": 1000}  # Open vSwitch's, in milliseconds
_MARK = "twinpath-bfd"  # in external_ids; its value says whom the session is held with


class Setting(NamedTuple):
    """The part of a port's row that the command writes."""

    bfd: dict[str, str]
    external_ids: dict[str, str]

    @property
    def enabled(self) -> bool:
        return self.bfd.get("enable") == "true"

    @property
    def interval(self) -> float:
        """In seconds, the longer of its two timers."""
        given = ((self.bfd.get(key, ""), usual) for key, usual in _DEFAULT_TIMERS.items())
        return max(int(text) if text.isdecimal() else usual for text, usual in given) / 1000

    def unfinished(self) -> Setting:
        """The same, but marked so that the next run changes it if this one is killed."""
        return self._replace(external_ids={_MARK: "changing"})

    def sounding(self) -> Setting:
        """The same, but sending to the reflector while it still hears a peer."""
        return self._replace(bfd={**self.bfd, _SENDS: _OUTWARD, _HEARS: _PEER})

    def with_peer(self) -> Setting:
        """The same timers, for a session with the far port."""
        kept = {key: self.bfd[key] for key in _KEYS_OF_0_1_0}
        return Setting({**kept, _HEARS: _PEER}, {_MARK: "peer"})

    def words(self, interface: str) -> list[str]:
        """The `ovs-vsctl` commands that set it, and touch no other key."""
        words, pairs = [], []
        columns = (("bfd", _KEYS, self.bfd), ("external_ids", (_MARK,), self.external_ids))
        for column, keys, values in columns:
            if gone := [key for key in keys if key not in values]:
                words += ["--", "remove", "Interface", interface, column, *gone]
            pairs += [f"{column}:{key}={value}" for key, value in values.items()]
        return [*words, "--", "set", "Interface", interface, *pairs] if pairs else words


OFF = Setting({}, {})


def on(interval: int) -> Setting:
    timers = {"min_tx": str(interval), "min_rx": str(interval)}
    addresses = {_SENDS: _OUTWARD, _HEARS: _RETURNED}
    return Setting({"enable": "true", **timers, **addresses}, {_MARK: "reflected"})


def setting_of(port: Interface) -> Setting:
    return Setting(
        {key: value for key, value in port.bfd.items() if key in _KEYS},
        {key: value for key, value in port.external_ids.items() if key == _MARK},
    )


def is_marked(port: Interface) -> bool:
    return _MARK in port.external_ids


def looks_like_0_1_0(port: Interface) -> bool:
    """That release left no mark, but always wrote these keys alone, with equal timers."""
    bfd = port.bfd
    if set(bfd) != set(_KEYS_OF_0_1_0):
        return False
    return bfd["enable"] == "true" and bfd["min_tx"] == bfd["min_rx"]


def expects_peer(port: Interface) -> bool:
    return setting_of(port).enabled and port.bfd.get(_HEARS) != _RETURNED


def has_own_addresses(port: Interface) -> bool:
    """Whether somebody chose where its BFD is sent or heard. Ours would end the session."""
    addresses = port.bfd.get(_SENDS, _PEER), port.bfd.get(_HEARS, _PEER)
    return addresses not in ((_PEER, _PEER), (_OUTWARD, _PEER), (_OUTWARD, _RETURNED))


def has_session(port: Interface) -> bool:
    return port.bfd_status.get("state") == "up"
