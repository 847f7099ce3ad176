"""The `vlcp` command that pip installs."""

import signal
import sys

from . import _native


def main() -> int:
    # Python's own handler would only act once the command had returned.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["vlcp", *sys.argv[1:]])
