"""From a Python function to machine code, and the places where that code is kept.

A built-in kernel becomes an object file that needs Python's C interface and the C library, and
nothing of Numba. So a process that finds it precompiled, or in the cache, never imports Numba.
Only `backend` does, and only `backend` touches Numba's private parts.
"""
