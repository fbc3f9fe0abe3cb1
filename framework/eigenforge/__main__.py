"""``python -m eigenforge``."""

from eigenforge.cli import main

if __name__ == "__main__":
    main()
