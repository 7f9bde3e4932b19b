"""The `leochan` command."""

import signal
import sys

from leochan._native import command


def main() -> None:
    """Run the command line and exit with its status."""
    # The command handles Ctrl-C itself; Python's handler would add a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(command(["leochan", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
