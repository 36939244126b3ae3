"""``python -m treemeans``."""

from treemeans.cli import main

main()
