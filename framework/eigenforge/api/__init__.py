"""Module names that stored objects still use."""
