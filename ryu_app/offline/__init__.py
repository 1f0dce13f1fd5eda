"""Offline planning: the routes and tables that the controller would make for a file."""
