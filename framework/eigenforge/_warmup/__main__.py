"""`python -m eigenforge._warmup SCOPE FOLDER`, which the build backend runs."""

import sys
from pathlib import Path

from eigenforge._warmup.building import build

if __name__ == "__main__":
    sys.exit("\n".join(build(sys.argv[1], Path(sys.argv[2]).resolve())) or None)
