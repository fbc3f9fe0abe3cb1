"""The speed table of docs/performance.md: ``python -m benchmarks.speed [WORD...]``."""
