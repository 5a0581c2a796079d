"""`python -m srjpe`, for when the `srjpe` command is not on the path."""

from srjpe.cli.main import main

if __name__ == "__main__":
    main(prog_name="srjpe")
