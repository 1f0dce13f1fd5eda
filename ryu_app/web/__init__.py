"""The HTTP API, the metrics and the page.

Everything here reads immutable snapshots through a `Backend`, never the engine itself. Requests
run on the thread that serves the switches, so long loops go through `paced`.
"""

from ryu_app.web.app import create_app
from ryu_app.web.backend import Backend, Role
from ryu_app.web.metrics import Metrics

__all__ = ["Backend", "Metrics", "Role", "create_app"]
