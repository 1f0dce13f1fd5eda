"""How people write switches, links and ends, in the file, the API and on the command line."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress

from ryu_app.domain.ids import PortId, format_dpid
from ryu_app.domain.intents import MAX_VLAN, UNTAGGED, End, Part, SwitchEnd
from ryu_app.domain.settings import LinkSelector, SwitchSettings
from ryu_app.openflow.rules import MAX_PORT

_HEX = re.compile(r"0x([0-9a-f]{1,16})|(?:dpid:|of:)?([0-9a-f]{16})")
_GROUPS = re.compile(r"[0-9a-f]{2}([:-][0-9a-f]{2}){7}|[0-9a-f]{4}([:.-][0-9a-f]{4}){3}")
_SHORT = re.compile(r"[0-9][0-9a-f]{0,14}")
_END = re.compile(r"(.+:[0-9]{1,10})(?:/(.*))?")
_PORT = re.compile(r"(.+):([0-9]{1,10})")


class AmbiguousId(ValueError):
    """Digits that name one switch in decimal and another in hexadecimal."""


def parse_dpid(text: str) -> int:
    """A datapath id as switches and other controllers print it. Raises ValueError."""
    spelled = text.strip().lower()
    if whole := _HEX.fullmatch(spelled):
        return int(whole[1] or whole[2], 16)
    if _GROUPS.fullmatch(spelled):
        return int(re.sub("[:.-]", "", spelled), 16)
    if not _SHORT.fullmatch(spelled):
        raise ValueError(
            f"{text!r} is not a datapath id; write 16 hex digits, as `ovs-ofctl show` "
            "prints them, or a short form such as 0x1f"
        )
    if spelled.isdigit() and int(spelled) > 9:
        raise AmbiguousId(
            f"the datapath id {text} could be decimal or hexadecimal; write "
            f"{int(spelled):#x} if it is decimal, or {int(spelled, 16):#x} if it is hexadecimal"
        )
    return int(spelled, 16)


def reads_as_other_id(name: str, dpid: int) -> bool:
    """Whether `name` spells a datapath id other than `dpid`, and so would hide that switch."""
    with suppress(ValueError):
        return parse_dpid(name) != dpid
    return False


def fold(name: str) -> str:
    """The form in which names are compared."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is probably a typo of, for "did you mean"."""
    folded = {fold(choice): choice for choice in choices}
    close = difflib.get_close_matches(fold(word), folded, n=1)
    return folded[close[0]] if close else None


class Directory:
    """Finds switches by name, in any letter case, or by datapath id. Raises ValueError.

    An alias finds its switch, and so does the name of a host that is listed under it.
    """

    def __init__(self, switches: Mapping[int, SwitchSettings]) -> None:
        self._names = {dpid: known.name for dpid, known in switches.items() if known.name}
        self._dpids: dict[str, int] = {}
        self._macs: dict[str, int] = {}
        for dpid, known in switches.items():
            for name in known.aliases:
                self._dpids[fold(name)] = dpid
            for name, mac in known.hosts:
                self._dpids[fold(name)], self._macs[fold(name)] = dpid, mac
        for dpid, name in self._names.items():  # last, as a topology file's names may clash
            self._dpids[fold(name)] = dpid
            self._macs.pop(fold(name), None)

    def host(self, text: str) -> int | None:
        """The MAC of the host that has this name, if one has."""
        return self._macs.get(fold(text))

    def switch(self, text: str) -> int:
        dpid = self._find(text)
        if dpid is None:
            close = nearest(text, self._names.values())
            fix = f"did you mean {close!r}?" if close else "give its name or its datapath id"
            raise ValueError(f"no switch is named {text!r}; {fix}")
        return dpid

    def end(self, text: str) -> tuple[int, int | None]:
        """The switch and the port in SWITCH[:PORT]."""
        parts = _PORT.fullmatch(text.strip())
        if parts is None or self._find(text) is not None:
            return self.switch(text), None
        if not 1 <= int(parts[2]) <= MAX_PORT:
            raise ValueError(f"{text!r}: ports are numbered from 1 to {MAX_PORT}")
        return self.switch(parts[1]), int(parts[2])

    def service_end(self, text: str) -> End:
        """SWITCH:PORT, SWITCH:PORT/VLAN or SWITCH:PORT/untagged."""
        parts = _END.fullmatch(text.strip())
        switch, port = self.end(parts[1]) if parts else (0, None)
        if parts is None or port is None:
            raise ValueError(
                f"{text!r} is not an end; write SWITCH:PORT for a whole port, SWITCH:PORT/100 for "
                "one VLAN, or SWITCH:PORT/untagged. PORT is the OpenFlow port's number"
            )
        at, vlan = PortId(switch, port), parts[2]
        if vlan is None or vlan.lower() == "untagged":
            return End(at, None if vlan is None else UNTAGGED)
        if not (re.fullmatch("[0-9]{1,4}", vlan) and 1 <= int(vlan) <= MAX_VLAN):
            raise ValueError(f"{text!r}: give one VLAN from 1 to {MAX_VLAN}, or 'untagged'")
        return End(at, int(vlan))

    def link(self, one: str, other: str) -> LinkSelector:
        """The lower datapath id comes first, so that each selector has one spelling."""
        (a, a_port), (b, b_port) = sorted((self.end(one), self.end(other)), key=lambda end: end[0])
        if a == b:
            name = self._names.get(a) or format_dpid(a)
            raise ValueError(f"both ends are on {name}; a link joins two switches")
        return LinkSelector(a, b, a_port, b_port)

    def part(self, text: str) -> Part:
        """A switch, or a link as A,B. A name may have commas of its own."""
        commas = [at for at, letter in enumerate(text) if letter == ","]
        if not commas and self.end(text)[1] is not None:
            raise ValueError(f"{text!r} is a port; give a switch, or a link as {text},SWITCH")
        if not commas or self._find(text) is not None:
            return SwitchEnd(self.switch(text))
        for at in commas[:-1]:
            with suppress(ValueError):
                return self.link(text[:at], text[at + 1 :])
        return self.link(text[: commas[-1]], text[commas[-1] + 1 :])

    def _find(self, text: str) -> int | None:
        if fold(text) in self._dpids:
            return self._dpids[fold(text)]
        try:
            return parse_dpid(text)
        except AmbiguousId:
            raise
        except ValueError:
            return None
