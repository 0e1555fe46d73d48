"""Brings up the database servers that the tests need, for `scripts/test`."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


class SetupError(Exception):
    """A server cannot be provided. The message is for the user, and holds no password."""
