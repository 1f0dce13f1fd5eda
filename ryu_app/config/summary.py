"""A configuration as it was understood, with every default and name resolved."""

from __future__ import annotations

import json
from dataclasses import asdict
from typing import Any

from ryu_app.config.addresses import format_address
from ryu_app.config.load import Config
from ryu_app.domain.ids import format_dpid, format_mac
from ryu_app.domain.intents import name_of_part
from ryu_app.domain.settings import LinkSettings


def summarise(config: Config) -> dict[str, object]:
    """Ready for JSON, and free of secrets."""
    settings = config.settings
    allowed = settings.allowed_switches
    return {
        **settings.policy._asdict(),
        "proactive": settings.proactive,
        "survive": settings.survive,
        "listen": format_address(config.listen),
        "http": format_address(config.http),
        "state_dir": str(config.state_dir),
        "token": config.token is not None,
        "tls": config.tls is not None,
        "etcd": list(config.etcd.urls) if config.etcd else None,
        "link_cost": settings.link_cost,
        "reference_mbps": settings.reference_mbps,
        "mtu": settings.mtu,
        "timers": asdict(settings.timers),
        "limits": {**asdict(settings.limits), "route_series": config.route_series},
        "allowed_switches": None if allowed is None else sorted(map(format_dpid, allowed)),
        "switches": {
            format_dpid(dpid): {
                **asdict(switch),
                "edge_ports": sorted(switch.edge_ports),
                "hosts": {name: format_mac(mac) for name, mac in switch.hosts},
            }
            for dpid, switch in sorted(settings.switches.items())
        },
        "links": list(map(_link, settings.links)),
    }


def changes(old: Config, new: Config) -> list[str]:
    """One line for each key that differs."""
    before, after = _flat(old), _flat(new)
    return [
        f"{key}: {json.dumps(before.get(key))} -> {json.dumps(after.get(key))}"
        for key in {**before, **after}
        if before.get(key) != after.get(key)
    ]


def _flat(config: Config) -> dict[str, object]:
    summary: dict[str, Any] = summarise(config)
    for link, known in zip(summary.pop("links"), config.settings.links):
        name = name_of_part(known.between, config.settings)
        given = {key: value for key, value in link.items() if value not in (None, [])}
        summary.setdefault(f"links.{name}", {}).update(given)
    flat: dict[str, object] = {}
    while summary:
        key = next(iter(summary))
        value = summary.pop(key)
        if isinstance(value, dict):
            summary.update({f"{key}.{inner}": each for inner, each in value.items()})
        elif value != [] and not key.endswith(".between"):
            flat[key] = value
    return flat


def _link(link: LinkSettings) -> dict[str, object]:
    ends = (link.between.a, link.between.a_port), (link.between.b, link.between.b_port)
    return {
        "between": [format_dpid(dpid) + (f":{port}" if port else "") for dpid, port in ends],
        "cost": link.cost,
        "srlg": sorted(link.srlg),
        "capacity": link.capacity,
        "delay": link.delay,
        "bfd": link.bfd,
    }
