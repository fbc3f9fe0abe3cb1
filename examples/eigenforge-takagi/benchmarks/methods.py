"""Eigenforge's asv suite, for the methods of this plugin."""

from eigenforge_dashboard.asv import suite

globals().update(suite(plugin="takagi", orders=[10, 40]))
