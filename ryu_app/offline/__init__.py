"""Offline planning: the routes and tables that the controller would make for a file.

An `Inventory` numbers the file's switches and ports, an `Answer` is one pair's route, and a
`Survey` sums up many: their `loads` on links, the `capacity` that they need in switches, an
`appraisal` of each, and the `new_links` that would protect more. Graphs and rules come from the
engine's own functions, so that a plan and a running controller agree.
"""
