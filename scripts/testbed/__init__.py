"""Brings up the database servers that the tests need, for `scripts/test`."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


class SetupError(Exception):
    """A server cannot be provided. The message is for the user, and holds no password."""


class NotToBeHad(SetupError):
    """One way to a server is closed on this machine, and another may be tried."""


def say(message: str) -> None:
    """Print on standard error, so that a command's own output can be piped."""
    print(f"scripts/test: {message}", file=sys.stderr)
