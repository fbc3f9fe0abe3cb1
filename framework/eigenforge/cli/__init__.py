"""The command line. Plugins add commands to it through the `eigenforge_commands` hook."""

from eigenforge.cli.app import main

__all__ = ["main"]
