import sys

from qgt._reproduce.cli import main

if __name__ == "__main__":
    sys.exit(main())
