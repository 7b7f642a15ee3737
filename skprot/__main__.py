"""Run the command as ``python -m skprot``."""

from skprot.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
