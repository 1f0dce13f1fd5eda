"""Says so when another `topology` hides ours. Many Mininet scripts are called topology.py."""

import sys
from importlib.util import find_spec
from pathlib import Path


def check() -> None:
    """Raise `ImportError` unless `topology` is the package beside this one.

    It looks without importing, since importing a user's script would run it.
    """
    if "topology" in sys.modules:
        found = getattr(sys.modules["topology"], "__file__", None) or repr(sys.modules["topology"])
    elif spec := find_spec("topology"):
        # A folder without an __init__.py has no origin.
        found = spec.origin or next(iter(spec.submodule_search_locations or ()), spec.name)
    else:
        return
    ours = Path(__file__).resolve().parents[1] / "topology"
    if Path(found).resolve().parent != ours:
        raise ImportError(
            f"{found} shadows twinpath's own package 'topology', in {ours}; "
            "rename it, or take its folder off Python's path",
            name="topology",
            path=found,
        )
