"""Reads networks from files: GML, GraphML, SNDlib, JSON, CSV and TSV.

`text` decodes the file, `reader` picks a parser by content, and the parser fills a
`GraphBuilder`. `network` then adds weights and names. Files come from other people's tools, so
sizes are bounded, each guess becomes a note for the user, and each failure is an `InputError`.
"""

from topology.formats.demands import read_demands
from topology.formats.errors import InputError
from topology.formats.network import NetworkFile, read_network
from topology.formats.reader import read_graph

__all__ = ["InputError", "NetworkFile", "read_demands", "read_graph", "read_network"]
