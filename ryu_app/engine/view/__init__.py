"""The network view: switches, ports, links and hosts."""
