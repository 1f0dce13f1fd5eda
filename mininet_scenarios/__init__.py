"""The Mininet lab. It knows the controller only as a process, a file and an HTTP port.

The names in `__all__` are public, and so are `scenario` and `Run` of the module `scenario`.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mininet_scenarios.errors import LabError
    from mininet_scenarios.lab import Lab
    from mininet_scenarios.launch import isolate
    from mininet_scenarios.mininet_controller import TwinpathController

__all__ = ["Lab", "LabError", "TwinpathController", "isolate"]

# Each is imported when it is asked for, so that a machine without Mininet gets an explanation.
_HOMES = {
    "Lab": "lab",
    "LabError": "errors",
    "TwinpathController": "mininet_controller",
    "isolate": "launch",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name in ("Lab", "isolate"):
        _check_not_shadowed()
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def _check_not_shadowed() -> None:
    """Many Mininet scripts are called topology.py, as the package that reads our files is."""
    found = find_spec("topology")
    if found and found.origin and Path(found.origin).name == "topology.py":
        raise ImportError(
            f"{found.origin} shadows twinpath's own package 'topology'; "
            "rename it, or take its folder off Python's path",
            name="topology",
            path=found.origin,
        )
