"""Bringing each switch from the rules it holds to the rules it should hold."""
