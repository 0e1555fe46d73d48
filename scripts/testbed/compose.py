"""Servers in containers, through `compose.yaml`."""

import functools
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from . import ROOT, NotToBeHad, SetupError
from .process import Command, output

# As in compose.yaml.
COUCHDB_USER, COUCHDB_PASSWORD = "admin", "secret"
POSTGRES_USER, POSTGRES_PASSWORD = "postgres", "secret"
PULL_SECONDS = 900


@functools.cache
def _program() -> Command:
    """Compose, as Docker's plugin or on its own, if an engine answers."""
    try:
        output(["docker", "info"], timeout=20)
    except SetupError:
        raise NotToBeHad("no Docker engine answers") from None
    for program in (["docker", "compose"], ["docker-compose"]):
        with suppress(SetupError):
            output([*program, "version"], timeout=20)
            return program
    raise NotToBeHad("Docker Compose is not installed")


@contextmanager
def service(name: str, container_port: int) -> Iterator[tuple[str, str]]:
    """Run one service, and yield the loopback `host:port` that Docker gave it, and its image."""
    # A project of its own keeps concurrent runs from stopping each other's containers.
    project = f"dbspec-test-{secrets.token_hex(4)}"
    compose: Command = [*_program(), "-f", ROOT / "compose.yaml", "-p", project]
    try:
        try:
            output([*compose, "up", "--detach", name], timeout=PULL_SECONDS)
        except SetupError as error:
            reason = str(error).splitlines()[-1]
            raise NotToBeHad(f"Docker cannot start its image ({reason})") from None
        container = output([*compose, "ps", "-q", name]).strip()
        image = output(["docker", "inspect", "--format={{.Config.Image}}", container]).strip()
        yield output([*compose, "port", name, str(container_port)]).strip(), image
    finally:
        output([*compose, "down", "--volumes", "--timeout=0"])
