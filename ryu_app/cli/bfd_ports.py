"""What `twinpath bfd` sets on a port, and how it tells its own BFD from that of others."""

from __future__ import annotations

from typing import NamedTuple

from ryu_app.cli.ovsdb import Interface

# Where Open vSwitch sends BFD unless told otherwise. A port that names it as the only address to
# accept lets the hosts' own BFD pass, and still hears a far end that names none.
_ADDRESS = "00:23:20:00:00:01"
_KEYS_OF_0_1_0 = ("enable", "min_tx", "min_rx")
_KEYS = (*_KEYS_OF_0_1_0, "bfd_remote_dst_mac")
_MARK = "twinpath-bfd"  # in external_ids; its value says whom the session is held with


class Setting(NamedTuple):
    """The part of a port's row that the command writes."""

    bfd: dict[str, str]
    external_ids: dict[str, str]

    @property
    def enabled(self) -> bool:
        return self.bfd.get("enable") == "true"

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
    return Setting({"enable": "true", **timers, "bfd_remote_dst_mac": _ADDRESS}, {_MARK: "peer"})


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


def has_own_addresses(port: Interface) -> bool:
    """Whether somebody chose where its BFD is sent or heard. Our address would end the session."""
    keys = ("bfd_local_dst_mac", "bfd_remote_dst_mac")
    return any(port.bfd.get(key, _ADDRESS) != _ADDRESS for key in keys)


def has_session(port: Interface) -> bool:
    return port.bfd_status.get("state") == "up"
