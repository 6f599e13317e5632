"""`python -m matchstore` runs the command line."""

from matchstore.cli import main

main()
