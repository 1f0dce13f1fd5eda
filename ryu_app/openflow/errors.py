"""What a switch's error codes mean."""

from __future__ import annotations

from ryu_app.domain.ids import format_mac
from ryu_app.openflow.messages import AddGroup, AddMeter, AddRule, DeleteRule, Error, ToSwitch
from ryu_app.openflow.rules import Selector

_TYPES = (
    "hello failed",
    "bad request",
    "bad action",
    "bad instruction",
    "bad match",
    "rule refused",
    "group refused",
    "port change refused",
    "table change refused",
    "queue operation refused",
    "switch configuration refused",
    "role refused",
    "meter refused",
    "table features refused",
)
_MACS = ("eth_src", "eth_dst", "eth_dst_mask")
_IS_SLAVE = (1, 10)
_STALE = (11, 0)
_CAUSES = {
    _IS_SLAVE: "another controller is master",
    (2, 9): "no such group",
    (5, 1): "table full",
    (5, 2): "no such table",
    (6, 0): "the group exists",
    (6, 3): "group table full",
    (6, 6): "watch ports are not supported",
    (6, 10): "fast failover is not supported",
    _STALE: "stale generation id",
    (11, 1): "roles are not supported",
    (12, 3): "no such meter",
    (12, 10): "meter table full",
}


def describe(error: Error) -> str:
    kind = _TYPES[error.type] if error.type < len(_TYPES) else "error"
    cause = _CAUSES.get((error.type, error.code), kind)
    return f"{cause} (OpenFlow error type {error.type}, code {error.code})"


def means_deposed(error: Error) -> bool:
    return (error.type, error.code) in (_IS_SLAVE, _STALE)


def describe_rule(selector: Selector) -> str:
    given = {name: value for name, value in selector.match._asdict().items() if value}
    given.update({name: format_mac(given[name]) for name in _MACS if name in given})
    given.update({"other": given["other"].hex()} if "other" in given else {})
    fields = ", ".join(f"{name}={value}" for name, value in given.items())
    table, priority = selector.table, selector.priority
    return f"the rule in table {table} with priority {priority} for {fields or 'all'}"


def subject_of(message: ToSwitch | None) -> tuple[str, str]:
    """What kind of thing a refused message was about, and that thing in words."""
    if isinstance(message, (AddRule, DeleteRule)):
        return "rule", describe_rule(message.selector)
    if isinstance(message, AddGroup):
        return "group", "a failover group; the controller will repair that hop itself"
    if isinstance(message, AddMeter):
        return "meter", "a meter; the controller will limit that port itself"
    return "other", "a message that changes no rule"
