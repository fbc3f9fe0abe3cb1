"""The plugin layer: what a method declares, the hooks that offer it, and the registry."""
