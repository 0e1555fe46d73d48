"""Reads the public API from rustdoc's JSON, for `scripts/api`."""

from typing import Any

Json = Any
