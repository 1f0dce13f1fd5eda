"""The min-sum pair: two disjoint paths of least total length, found in polynomial time.

It is the answer of `approximate` mode, and the pair that every search in `exact/` starts from.
"""
