"""The public calls, a file per family."""
