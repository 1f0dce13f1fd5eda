"""Which way traffic should go: the routing graph, plans, the flood tree and labels."""
