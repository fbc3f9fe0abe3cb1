"""The worker threads, how many there are, and the limit on BLAS's own threads while they run.

Two pools that both wait by spinning fight for the cores. So there is one pool, ours, and each of
its threads calls single-threaded BLAS on its own tile.
"""

from eigenforge._pool.count import admitted, get_num_threads, set_num_threads, this_thread
from eigenforge._pool.limit import serial_blas
from eigenforge._pool.workers import share

__all__ = ["admitted", "get_num_threads", "serial_blas", "set_num_threads", "share", "this_thread"]
