"""Changing the BFD of one link while it carries traffic.

A port holds a *reflected* session with itself, through the tables of the switch at the far end.
Earlier releases held a *peer* session with the far port. Three things make the change delicate:

- A port cannot change partners until its session has timed out, so it is kept live meanwhile. It
  is marked as unfinished for as long, since a port that is left so would notice no failure.
- A far port that 0.1.0 set swallows every BFD packet, so nothing is reflected. Where it is on
  another machine, this end stays its peer, but stops swallowing. That machine can then go first.
- A far port that loses its peer holds a session with itself, which takes it a moment. The next link
  waits for that.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from signal import SIGHUP, SIGTERM, default_int_handler, signal
from typing import NamedTuple

from ryu_app.cli import bfd_ports, ovsdb
from ryu_app.cli.bfd_ports import Setting, setting_of
from ryu_app.cli.client import Client, Json
from ryu_app.cli.ovsdb import VSCTL, Interface
from ryu_app.cli.terminal import NEGATIVE, fail

_HANDSHAKE_SECONDS = 6.0  # a session that is down sends once a second, and needs two packets back
_REPORT_SECONDS = 0.3  # for a change of state to reach the database and the controller
_THERE_FIRST = "run this on the machine at its other end, then here again"


class Change(NamedTuple):
    link: Json  # None for a port that is not a link's
    ends: list[Interface]  # one, where the other end is on another machine
    wanted: Setting

    @property
    def is_needed(self) -> bool:
        return any(setting_of(end) != self.wanted for end in self.ends)

    def command(self, setting: Setting | None = None) -> list[str]:
        """What gives the ends this setting, or else the wanted one."""
        return _command(self.ends, lambda end: setting or self.wanted)


class Outcome(NamedTuple):
    text: str
    left_with: Setting | None  # None where the link was put back as it was


def make(change: Change, client: Client, patience: float, name: str) -> Outcome:
    """Returns once the next link can safely be changed. If it never can, the command fails."""
    ends, wanted = change.ends, change.wanted
    is_down = _state(client, change.link) == "down"
    is_split = len(ends) == 1 and any(map(bfd_ports.expects_peer, ends))
    if wanted.enabled:
        outcome = _turn_on(change, patience, is_split=is_split, is_down=is_down)
    else:
        ovsdb.run(change.command())
        outcome = Outcome("off", wanted)
        if is_split:
            time.sleep(_timeout(ends))  # for the far port to miss its peer
    if is_down:
        return outcome
    if outcome.left_with is None and len(ends) == 2:
        fail(f"{name}: {outcome.text}", NEGATIVE)
    if not _comes_true(lambda: _has_recovered(client, change.link), patience):
        if _state(client, change.link) == "down":
            ovsdb.run(_command(ends, setting_of))
            ovsdb.empty_cache()
            fail(f"{name} stayed down, so it was put back as it was", NEGATIVE)
        fail(f"{name}: its routes have not settled; run this again later", NEGATIVE)
    return outcome


def _turn_on(change: Change, patience: float, *, is_split: bool, is_down: bool) -> Outcome:
    """A link is split if its one end here may have a peer on another machine."""
    ends, wanted = change.ends, change.wanted
    left_with = None
    # So that these too end it by way of `finally`.
    handlers = {each: signal(each, default_int_handler) for each in (SIGHUP, SIGTERM)}
    try:
        if is_down and is_split:
            text, left_with = "not converted yet: it is down; run this again", wanted.with_peer()
        elif is_down:
            text, left_with = "on, but the link is down", wanted
        elif is_split and _is_swallowed(change):
            text = f"not converted yet: its other end has the BFD of 0.1.0; {_THERE_FIRST}"
            left_with = wanted.with_peer()
        elif _is_reflected(change, patience):
            text, left_with = "session up", wanted
        else:
            text = "no BFD session came up, so it was put back as it was"
            text += f"; if 0.1.0 set BFD at its other end, {_THERE_FIRST}" if len(ends) == 1 else ""
    finally:
        ovsdb.keep_live(ends, False)
        ovsdb.run(change.command(left_with) if left_with else _command(ends, setting_of))
        if left_with != wanted:
            ovsdb.empty_cache()
        for number, handler in handlers.items():
            signal(number, handler)
    return Outcome(text, left_with)


def _is_swallowed(change: Change) -> bool:
    """Sends to the reflector's address, and listens for a peer. Only a swallower goes on."""
    (end,) = change.ends
    _try(change, setting_of(end).sounding())
    return not _comes_true(lambda: not _has_session(end), _timeout([end]))


def _is_reflected(change: Change, patience: float) -> bool:
    _try(change, change.wanted)
    if any(setting_of(end).enabled for end in change.ends):
        time.sleep(_timeout(change.ends))  # until then, "up" may speak of the old session
    patience = min(patience, _HANDSHAKE_SECONDS + 3 * change.wanted.interval)
    return _comes_true(lambda: all(map(_has_session, change.ends)), patience)


def _try(change: Change, setting: Setting) -> None:
    """Ports that have a session are kept live beforehand; the rest cannot be until they have."""
    old = [end for end in change.ends if setting_of(end).enabled]
    ovsdb.keep_live(old, True)
    ovsdb.run(change.command(setting.unfinished()))
    ovsdb.keep_live([end for end in change.ends if end not in old], True)
    if old:
        ovsdb.empty_cache()


def _command(ends: list[Interface], setting: Callable[[Interface], Setting]) -> list[str]:
    """Both ends change in one transaction."""
    return [*VSCTL, *(word for end in ends for word in setting(end).words(end.name))]


def _timeout(ends: list[Interface]) -> float:
    """How long their old sessions can outlast the last packet, and one interval to spare."""
    intervals = [setting_of(end).interval for end in ends]
    if any(end.bfd_status.get("remote_state") != "up" for end in ends):
        intervals.append(1.0)  # a session that has only just come up still has the slow timers
    return 4 * max(intervals) + _REPORT_SECONDS


def _has_session(end: Interface) -> bool:
    question = ["--if-exists", "get", "Interface", end.name, "bfd_status:state"]
    return ovsdb.run([*VSCTL, *question]).strip() == "up"


def _state(client: Client, link: Json) -> str:
    states = {each["id"]: each["state"] for each in client.get("topology")["links"]}
    return str(states.get(link["id"], "down"))


def _has_recovered(client: Client, link: Json) -> bool:
    """Whether this link works and, if there are routes, is back in use with all of them settled."""
    state, routes = _state(client, link), client.get("routes")["routes"]
    if not routes:
        return state != "down"
    return state == "up" and all(route["settled"] or route["problem"] for route in routes)


def _comes_true(condition: Callable[[], bool], patience: float) -> bool:
    deadline = time.monotonic() + patience
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.1)
    return True
