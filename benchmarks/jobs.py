"""The command line that the benchmarks share."""

import sys
from collections.abc import Callable


def run_named(*jobs: Callable[[], None]) -> None:
    """Run the jobs that the command line names, or else all of them."""
    known = {job.__name__: job for job in jobs}
    if unknown := set(sys.argv[1:]) - known.keys():
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        print(f"[{name}]", flush=True)
        known[name]()
