"""The searches that improve on the min-sum pair, and that prove their answer if they finish.

What they solve is NP-complete, so each is a generator that reports its work and can be stopped
at any point. They share one `Problem`, which holds the best pair so far, and run in this order:

1. `risk_groups` parts the paths where they share a group. It runs in every mode.
2. `pruning` discards the arcs that no cheaper pair could use.
3. `dynamic_programme` (mode `dag-exact`) or `branch_and_bound` (`exact`) searches the rest.

Under a `max_length`, `length_limit` runs the same searches, on the problems of `capped`.
"""
