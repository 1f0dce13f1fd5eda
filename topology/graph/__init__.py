"""The caller's graph in the form that the algorithms read, and shortest paths in it."""
