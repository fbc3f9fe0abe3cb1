"""The speed table, ``python -m benchmarks.speed``, and the sweep, ``benchmarks.speed.sweep``."""
