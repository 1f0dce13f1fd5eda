"""Reads networks from files.

`text` decodes the file, `reader` picks a parser by content, and the parser fills a `GraphBuilder`.
A table goes through `rows`, `sheet` and `edgelist` on its way. Parsers know only syntax: `columns`
decides what a heading means, `risks` what the groups are, and `cables` which links are one cable.
`network` then adds weights and names. Files come from other people's tools, so sizes are bounded,
each guess becomes a note for the user, and each failure is an `InputError`.
"""

from topology.formats.demands import read_demands
from topology.formats.errors import InputError
from topology.formats.network import NetworkFile, read_network
from topology.formats.reader import read_graph

__all__ = ["InputError", "NetworkFile", "read_demands", "read_graph", "read_network"]
