"""Make-before-break: the order in which routes, flows and the flood tree change."""
