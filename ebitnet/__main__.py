"""`python -m ebitnet` is the `ebitnet` command."""

from launch.cli.main import main

main()
