"""Servers from the official images, through `compose.yaml`."""

import functools
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from . import ROOT, SetupError
from .process import output

# As in compose.yaml.
COUCHDB_CREDENTIALS = "admin:secret"


@functools.cache
def available() -> bool:
    """Whether Compose is installed and a Docker engine answers."""
    try:
        output(["docker", "compose", "version"], timeout=10)
        output(["docker", "info"], timeout=10)
    except SetupError:
        return False
    return True


@contextmanager
def service(name: str, container_port: int) -> Iterator[str]:
    """Run one service, and yield the loopback `host:port` that Docker gave it."""
    # A project of its own keeps concurrent runs from stopping each other's containers.
    project = f"dbspec-test-{secrets.token_hex(4)}"
    compose: list[str | Path] = ["docker", "compose", "-f", ROOT / "compose.yaml", "-p", project]
    print(f"Starting the {name} container", file=sys.stderr)
    try:
        output([*compose, "up", "--detach", name])
        yield output([*compose, "port", name, str(container_port)]).strip()
    finally:
        output([*compose, "down", "--volumes"])
