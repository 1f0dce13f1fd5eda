"""Switches in memory, for tracing packets through their tables."""
