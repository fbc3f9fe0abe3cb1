"""The plugin layer: what problems and methods declare, the hooks, and the registry."""
