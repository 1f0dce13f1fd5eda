"""The Ryu application: `ryu-manager ryu_app.app`, or `twinpath run`."""

from __future__ import annotations

import os
from functools import partial
from typing import Any

import eventlet

from ryu_app.config import Config, ConfigError, load_config
from ryu_app.openflow import wire
from ryu_app.runtime.daemon import Daemon
from ryu_app.runtime.framework import App, handler, ofp_event
from ryu_app.store import StoreError

_MESSAGES = [
    ofp_event.EventOFPBarrierReply,
    ofp_event.EventOFPErrorMsg,
    ofp_event.EventOFPFlowStatsReply,
    ofp_event.EventOFPGroupDescStatsReply,
    ofp_event.EventOFPMeterConfigStatsReply,
    ofp_event.EventOFPMeterStatsReply,
    ofp_event.EventOFPPacketIn,
    ofp_event.EventOFPPortDescStatsReply,
    ofp_event.EventOFPPortStatsReply,
    ofp_event.EventOFPPortStatus,
    ofp_event.EventOFPRoleReply,
]


class Twinpath(App):  # type: ignore[misc]
    OFP_VERSIONS = (wire.VERSION,)

    def __init__(self, *args: Any, daemon: Daemon | None = None, **kwargs: Any) -> None:
        """`twinpath run` brings a daemon and runs it. Under ryu-manager, the app does both."""
        super().__init__(*args, **kwargs)
        self._is_hosted = daemon is None
        try:
            self._daemon = daemon or Daemon(self._load_config)
        except (ConfigError, StoreError, OSError) as error:
            raise SystemExit(f"twinpath: {error}") from None

    def start(self) -> Any:
        super().start()
        return eventlet.spawn(self._daemon.run) if self._is_hosted else None

    def close(self) -> None:
        self._daemon.close()

    @handler.set_ev_cls(  # type: ignore[untyped-decorator]
        ofp_event.EventOFPStateChange, [handler.MAIN_DISPATCHER, handler.DEAD_DISPATCHER]
    )
    def _state_changed(self, event: Any) -> None:
        datapaths = self._daemon.datapaths
        is_up = event.state == handler.MAIN_DISPATCHER
        report = datapaths.connected if is_up else datapaths.disconnected
        self._daemon.loop.post(partial(report, event.datapath))

    @handler.set_ev_cls(  # type: ignore[untyped-decorator]
        ofp_event.EventOFPSwitchFeatures, handler.CONFIG_DISPATCHER
    )
    def _features(self, event: Any) -> None:
        """This comes before the change of state that would announce the connection."""
        features = event.msg
        if features.auxiliary_id:
            decline = self._daemon.datapaths.decline_auxiliary
            self._daemon.loop.post(partial(decline, features.datapath, features.datapath_id))

    @handler.set_ev_cls(_MESSAGES, handler.MAIN_DISPATCHER)  # type: ignore[untyped-decorator]
    def _message(self, event: Any) -> None:
        message = event.msg
        job = partial(self._daemon.datapaths.received, message.datapath, [bytes(message.buf)])
        self._daemon.loop.post(job)

    def _load_config(self) -> Config:
        config = load_config(None, {}, os.environ)
        if config.tls and not (self.CONF.ctl_cert and self.CONF.ca_certs):
            raise ConfigError(
                "tls: ryu-manager owns the OpenFlow port; "
                "give it --ctl-cert, --ctl-privkey and --ca-certs"
            )
        return config
