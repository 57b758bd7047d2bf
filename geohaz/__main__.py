"""`python -m geohaz`."""

from geohaz.cli.main import main

main()
