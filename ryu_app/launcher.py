"""`twinpath run`: hosts the application on os-ken, which has no launcher of its own.

Importing this patches the standard library for eventlet, so import it first.
"""

from __future__ import annotations

import logging
import os
import resource
import signal
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

# eventlet's own resolver ignores nsswitch.conf and takes long to import.
os.environ.setdefault("EVENTLET_NO_GREENDNS", "yes")
with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # its deprecation banner, which users can do nothing about
    import eventlet

    eventlet.monkey_patch()

if TYPE_CHECKING:
    from ryu_app.config import Config

_log = logging.getLogger("twinpath")


def run(load: Callable[[], Config]) -> int:
    from ryu_app.app import Twinpath
    from ryu_app.config.addresses import format_address
    from ryu_app.runtime import framework
    from ryu_app.runtime.daemon import Daemon
    from ryu_app.runtime.listener import Listener

    _raise_file_limit()
    daemon = Daemon(load)
    apps = framework.app_manager.AppManager.get_instance()
    # Not started, because that would open os-ken's own listener; its handlers run inline.
    apps.instantiate(framework.ofp_handler.OFPHandler)
    app = apps.instantiate(Twinpath, daemon=daemon)
    config = daemon.config
    listener = Listener(config.listen, config.tls, daemon.loop, daemon.datapaths)
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda *_: setattr(daemon, "stopping", True))
    app.start()
    eventlet.spawn_n(listener.run)
    address = format_address(listener.server.getsockname()[:2])
    _log.info("listening for OpenFlow on %s; policy %s", address, config.settings.policy)
    daemon.run()
    _log.info("stopped; the switches keep their rules")
    return 0


def _raise_file_limit() -> None:
    # One descriptor for each switch, and the usual soft limit is 1,024.
    with suppress(ValueError, OSError):
        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
