"""Files of compiled code, which are written atomically and checked when they are read."""

import contextlib
import hashlib
import os
from pathlib import Path

SUFFIX = ".kernel"
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def _checksum(identity: str, body: bytes) -> bytes:
    return hashlib.sha256(identity.encode() + body).digest()


def unpack(content: bytes, identity: str) -> bytes | None:
    """The body of an entry; None if it is damaged, or was written for another identity."""
    checksum, body = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return body if _checksum(identity, body) == checksum else None


def write(path: Path, identity: str, body: bytes, mode: int = 0o644) -> None:
    """Raises OSError if it cannot, and then leaves nothing behind."""
    draft = path.with_suffix(f".{os.urandom(16).hex()}")
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(_checksum(identity, body) + body)
        draft.replace(path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
