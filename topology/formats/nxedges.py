"""What networkx's `write_edgelist` writes: two names, then the attributes as a Python literal."""

from __future__ import annotations

import ast
import io
import re
import warnings
from contextlib import suppress

from topology.formats.errors import InputError, quote
from topology.formats.graph_builder import Attributes, GraphBuilder
from topology.formats.limits import check_nesting

_MAX_LENGTH = 10_000  # Python's parser needs hundreds of bytes for each character
_STRUCTURE = re.compile(r"""'[^']*'?|"[^"]*"?|[\[\](){}]""")
_HUGE = re.compile(r"\b0[xob]\w{100}", re.IGNORECASE)  # a number that Python refuses to print
_NUMPY = re.compile(r"\bnp\.\w{1,12}(?=\()")  # NumPy 2 prints 1.5 as np.float64(1.5)


def parse_networkx_edges(text: str) -> GraphBuilder:
    builder = GraphBuilder()
    for line, raw in enumerate(io.StringIO(text), 1):
        row = raw.strip()
        if not row or row.startswith("#"):
            continue
        if len(row) > _MAX_LENGTH:
            raise InputError(
                f"the line is longer than the limit of {_MAX_LENGTH:,} characters", line
            )
        names, brace, rest = row.partition("{")
        delimiter = names[-1] if brace and names.endswith(tuple("\t,;|")) else None
        ends = [name.strip() for name in names.rstrip(delimiter).split(delimiter)]
        if len(ends) != 2:
            raise InputError(
                f"expected two names, found {quote(names.strip())}; if names hold spaces, "
                "write the file with another delimiter",
                line,
            )
        for end in ends:
            builder.mention(end, {}, line)
        builder.add_link(ends[0], ends[1], _literal(brace + rest, line) if brace else {}, line)
    builder.note_lookalikes()
    return builder


def _literal(text: str, line: int) -> Attributes:
    """The text is parsed, never run."""
    check_nesting(_STRUCTURE, text, line)
    value = None
    # Python's parser reports a long chain of signs as a lack of memory.
    with suppress(SyntaxError, TypeError, ValueError, MemoryError, RecursionError):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of unknown escapes in strings
            tree = ast.parse(_NUMPY.sub("", text), mode="eval")
        value = ast.literal_eval(_Words().visit(tree))
    if not isinstance(value, dict) or _HUGE.search(text):
        raise InputError(f"{quote(text)} is not a dictionary of plain values", line)
    return {str(name): each for name, each in value.items()}


class _Words(ast.NodeTransformer):
    def visit_Name(self, node: ast.Name) -> ast.AST:
        """Python prints these two numbers as names."""
        return ast.Constant(float(node.id)) if node.id in ("nan", "inf") else node
