"""Reading a caller's graph: weights, risk groups, and an order for any hashable values."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, Union

from topology.results import Edge, Risk

Weight = Union[str, Callable[[Any, Any, Any], Any], None]

# Leaves room to add up and scale lengths without leaving the range of a float.
_HEAVIEST = 1e150


def weight_of(edge: Edge, attributes: Mapping[str, Any], weight: Weight) -> float | None:
    """The weight of `edge`, by networkx's rules. None when a weight function hides the edge."""
    if weight is None:
        return 1
    if callable(weight):
        # networkx hands a multigraph's function the parallel edges by key. We weigh each alone.
        value = weight(edge[0], edge[1], {edge[2]: attributes} if len(edge) == 3 else attributes)
        if value is None:
            return None
    else:
        value = attributes.get(weight, 1)
    if type(value) in (int, float) and 0 <= value <= _HEAVIEST:
        return value  # type: ignore[no-any-return]
    number = as_number(value)
    if number is None or not 0 <= number <= _HEAVIEST:
        raise ValueError(
            f"edge {edge!r} has weight {value!r}; a weight must be a number from 0 to {_HEAVIEST}"
        )
    return number


def are_plain(weights: Collection[Any]) -> bool:
    """Whether `weight_of` would surely take all of these as they are."""
    if not set(map(type, weights)) <= {int, float}:
        return False
    # Only the sum is sure to show a NaN. It comes last, as a huge int would overflow in it.
    in_range = min(weights, default=0) >= 0 and max(weights, default=0) <= _HEAVIEST
    return bool(in_range and sum(weights) >= 0)


def as_number(value: object) -> float | None:
    """`value` as a plain int or float, or None when it is not a number."""
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, (Real, Decimal)):
        try:
            return float(value)
        except (OverflowError, ValueError):
            return math.nan
    return None


def risks_of(edge: Edge, value: object) -> frozenset[Risk]:
    """The groups that an `srlg` attribute names: one name, or any iterable of names."""
    if value is None:
        return frozenset()
    names = (
        value if isinstance(value, Iterable) and not isinstance(value, (str, bytes)) else [value]
    )
    try:
        # Empty cells of a table arrive as None, "" or NaN, and name no group.
        return frozenset(name for name in names if name is not None and name != "" and name == name)
    except TypeError:
        raise ValueError(
            f"edge {edge!r} has srlg {value!r}; it must be a name or an iterable of names"
        ) from None


def in_order(values: Collection[Any]) -> list[Any]:
    """`values` in an order that does not depend on how they were inserted."""
    if set(map(type, values)) in ({int}, {str}):
        return sorted(values)
    return sorted(values, key=rank)


def rank(value: Hashable) -> tuple[Any, ...]:
    """A sort key under which any two hashable values can be compared."""
    if isinstance(value, (int, float)):
        return (0, value)
    if isinstance(value, str):
        return (1, value)
    if isinstance(value, tuple):
        return (2, [rank(item) for item in value])
    if isinstance(value, frozenset):
        return (3, sorted(map(rank, value)))
    return (4, type(value).__qualname__, repr(value), hash(value))
