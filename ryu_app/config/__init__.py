"""Turns the file, the environment and the flags into one checked `Config`.

`document` reads the YAML, `load` lays the overrides on it, `schema` checks each value, and
`network` resolves switches and links. Mistakes are collected in `Problems` with their file and
line, so that one run reports many.
"""

from ryu_app.config.load import Config, Tls, load_config
from ryu_app.config.problems import ConfigError

__all__ = ["Config", "ConfigError", "Tls", "load_config"]
