"""`python -m cadkl` runs the program that came with the package."""
import os
import sys

from ._headers import PROGRAM


def main() -> None:
    os.execv(PROGRAM, ["cadkl", *sys.argv[1:]])


if __name__ == "__main__":
    main()
