"""`twinpath` with no cycle collector, which logs on SIGUSR1 how many connections are in memory."""

import gc
import signal
import sys

from ryu_app import launcher  # first, since it patches the standard library
from ryu_app.cli.main import main
from ryu_app.runtime.garbage import Collector
from ryu_app.runtime.switch_socket import SwitchSocket


def report(*_):
    gc.unfreeze()
    kinds = [type(each) for each in gc.get_objects()]
    counts = [
        sum(issubclass(kind, wanted) for kind in kinds)
        for wanted in (SwitchSocket, launcher.eventlet.wsgi.HttpProtocol)
    ]
    print("in memory:", *counts, file=sys.stderr, flush=True)


if __name__ == "__main__":
    Collector.tick = lambda self, count_rules: None
    signal.signal(signal.SIGUSR1, report)
    main()
