"""Networks as people keep them in files."""

from topology.formats.demands import read_demands
from topology.formats.errors import InputError
from topology.formats.network import NetworkFile, read_network
from topology.formats.reader import read_graph

__all__ = ["InputError", "NetworkFile", "read_demands", "read_graph", "read_network"]
