"""PyTorch."""

from typing import Any

import torch

import eigenforge as ef
from eigenforge_peers.framework import Peer


def _call(name: str, a: ef.Array, **keywords: Any) -> tuple[ef.Array, ...]:
    before = torch.get_num_threads()
    torch.set_num_threads(ef.get_num_threads())
    try:
        result = getattr(torch.linalg, name)(torch.from_numpy(a), **keywords)
    except torch.linalg.LinAlgError as error:
        raise ef.ConvergenceError(str(error)) from error
    finally:
        torch.set_num_threads(before)
    parts = result if isinstance(result, tuple) else [result]
    return tuple(part.resolve_conj().numpy() for part in parts)


PEER = Peer(_call)
