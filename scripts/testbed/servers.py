"""Provides each backend's server: from the environment, else Docker, else a pinned package."""

import os
import shlex
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from . import NotToBeHad, SetupError, compose, identify, packages, say
from .compose import COUCHDB_PASSWORD, COUCHDB_USER, POSTGRES_PASSWORD, POSTGRES_USER
from .identify import NoAnswer
from .process import Command, output, running

MONGODB_URL = "DBSPEC_TEST_MONGODB_URL"
COUCHDB_URL = "DBSPEC_TEST_COUCHDB_URL"
POSTGRES_URL = "DBSPEC_TEST_POSTGRES_URL"
MONGOD = "DBSPEC_TEST_MONGOD"
COUCHDB_HOME = "DBSPEC_TEST_COUCHDB_HOME"
POSTGRES_BIN = "DBSPEC_TEST_POSTGRES_BIN"
PGBOUNCER = "DBSPEC_TEST_PGBOUNCER"
MONGO_TOOLS = "DBSPEC_TEST_MONGO_TOOLS"
START_SECONDS = 90

Ask = Callable[[str], str]


@dataclass(frozen=True)
class Server:
    url: str
    name: str
    source: str

    def __str__(self) -> str:
        return f"{self.name}, from {self.source}"


def mongod_binary() -> Path:
    """The user's mongod, else the packaged one."""
    given = os.environ.get(MONGOD)
    if not given:
        return packages.mongod()
    found = shutil.which(given)
    if not found:
        raise SetupError(f"{MONGOD} names no executable file: {given}")
    return Path(found).absolute()


def mongo_tools() -> Path:
    """The user's folder of MongoDB's tools, else the packaged one."""
    return _given_folder(MONGO_TOOLS, "mongodump") or packages.mongo_tools()


def couchdb_home() -> Path:
    """The user's installation of CouchDB, else the packaged one."""
    return _given_folder(COUCHDB_HOME, "bin/couchdb") or packages.couchdb_home()


def postgres_bin() -> Path:
    """The user's installation of PostgreSQL, else the packaged one."""
    return _given_folder(POSTGRES_BIN, "initdb") or packages.postgres_bin()


def _given_folder(variable: str, program: str) -> Path | None:
    given = os.environ.get(variable)
    if given and not Path(given, program).is_file():
        raise SetupError(f"{variable} names no folder with {program}: {given}")
    return Path(given).absolute() if given else None


def pgbouncer_binary() -> Path:
    """The user's PgBouncer, else the system's."""
    found = shutil.which(os.environ.get(PGBOUNCER) or "pgbouncer")
    if not found:
        raise NotToBeHad("PgBouncer is missing")
    return Path(found).absolute()


def postgres(stack: ExitStack, *, docker: bool | None) -> Server:
    """A PostgreSQL server that lasts until `stack` closes. `docker` demands or forbids one."""
    if url := os.environ.get(POSTGRES_URL):
        try:
            return Server(url, identify.postgres(url), POSTGRES_URL)
        except NoAnswer as error:
            # The driver may still reach it: it knows sockets and lists of hosts.
            return Server(url, f"a server that did not answer ({error})", POSTGRES_URL)
    url_of = f"postgres://{POSTGRES_USER}:{POSTGRES_PASSWORD}@{{}}/postgres".format
    if server := _in_docker(stack, ("postgres", 5432), url_of, identify.postgres, docker):
        return server
    programs, folder, port = postgres_bin(), _scratch(stack), _free_port()
    user = "nobody" if os.geteuid() == 0 else None
    if user:
        shutil.chown(folder, user)
    start = packages.POSTGRES_START.format(programs=shlex.quote(str(programs)))
    # As in compose.yaml.
    settings = ["-c", "max_connections=300", "-c", "max_locks_per_transaction=512"]
    command = ["sh", "-ec", start, "sh", "postgres", *settings, "-h", "127.0.0.1", "-p", str(port)]
    url, env = url_of(f"127.0.0.1:{port}"), {**os.environ, "POSTGRES_PASSWORD": POSTGRES_PASSWORD}
    _launch(stack, folder, command, identify.postgres, url, env, user)
    version = output([programs / "postgres", "--version"]).split()[2]
    return Server(url, f"PostgreSQL {version}", _source(POSTGRES_BIN))


def mongodb(stack: ExitStack, *, docker: bool | None) -> Server:
    """A MongoDB server that lasts until `stack` closes. `docker` demands or forbids a container."""
    if url := os.environ.get(MONGODB_URL):
        try:
            return Server(url, identify.mongodb(url), MONGODB_URL)
        except NoAnswer as error:
            # The driver may still reach it: it knows SRV records, client certificates and logins.
            return Server(url, f"a server that did not give its version ({error})", MONGODB_URL)
    url_of = "mongodb://{}/dbspec_test?directConnection=true".format
    ask = identify.new_replica_set
    if server := _in_docker(stack, ("mongodb", 27017), url_of, ask, docker):
        return server
    port = _free_port()
    command: Command = [
        mongod_binary(),
        "--bind_ip=127.0.0.1",
        f"--port={port}",
        "--nounixsocket",
        "--dbpath=.",
        # As in compose.yaml.
        "--replSet=dbspec",
        "--oplogSize=128",
        "--wiredTigerCacheSizeGB=0.5",
        "--setParameter=enableTestCommands=1",
        "--setParameter=minSnapshotHistoryWindowInSeconds=10",
    ]
    url = url_of(f"127.0.0.1:{port}")
    return Server(url, _launch(stack, _scratch(stack), command, ask, url), _source(MONGOD))


def couchdb(stack: ExitStack, *, docker: bool | None) -> Server:
    """A CouchDB server that lasts until `stack` closes. `docker` demands or forbids a container."""
    if url := os.environ.get(COUCHDB_URL):
        try:
            return Server(url, identify.couchdb(url), COUCHDB_URL)
        except NoAnswer as error:
            raise SetupError(f"cannot use the server in {COUCHDB_URL}: {error}") from None
    url_of = f"couchdb://{COUCHDB_USER}:{COUCHDB_PASSWORD}@{{}}/dbspec_test".format
    ask = identify.couchdb
    if server := _in_docker(stack, ("couchdb", 5984), url_of, ask, docker):
        return server
    home, folder, port = couchdb_home(), _scratch(stack), _free_port()
    settings, arguments = folder / "local.ini", folder / "vm.args"
    settings.write_text(
        packages.couchdb_settings(
            folder=str(folder), address=("127.0.0.1", port), admin=(COUCHDB_USER, COUCHDB_PASSWORD)
        )
    )
    arguments.write_text(packages.COUCHDB_VM_ARGUMENTS)
    env = {**os.environ, "COUCHDB_ARGS_FILE": str(arguments)}
    command: Command = [home / "bin/couchdb", "-couch_ini", home / "etc/default.ini", settings]
    url = url_of(f"127.0.0.1:{port}")
    return Server(url, _launch(stack, folder, command, ask, url, env), _source(COUCHDB_HOME))


def _in_docker(
    stack: ExitStack,
    service: tuple[str, int],
    url_of: Callable[[str], str],
    ask: Ask,
    docker: bool | None,
) -> Server | None:
    if docker is False:
        return None
    try:
        address, image = stack.enter_context(compose.service(*service))
    except NotToBeHad as error:
        if docker:
            raise SetupError(f"{service[0]}: {error}") from None
        say(f"{service[0]}: {error}; trying the packaged server")
        return None
    return Server(url_of(address), _wait(ask, url_of(address)), f"the Docker image {image}")


def _source(variable: str) -> str:
    return variable if os.environ.get(variable) else "conda-forge"


def _scratch(stack: ExitStack) -> Path:
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dbspec-test-")))


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def _launch(
    stack: ExitStack,
    folder: Path,
    command: Command,
    ask: Ask,
    url: str,
    env: Mapping[str, str] | None = None,
    user: str | None = None,
) -> str:
    """Start a server in `folder`, and wait until it answers."""
    log = folder / "server.log"
    sink = stack.enter_context(log.open("wb"))
    child = stack.enter_context(running(command, cwd=folder, env=env, log=sink, user=user))
    try:
        return _wait(ask, url, child)
    except SetupError as error:
        tail = "\n".join(log.read_text(errors="replace").splitlines()[-20:])
        raise SetupError(f"{command[0]}: {error}\n{tail}") from None


def _wait(ask: Ask, url: str, child: subprocess.Popen[bytes] | None = None) -> str:
    deadline = time.monotonic() + START_SECONDS
    while True:
        try:
            return ask(url)
        except NoAnswer as error:
            if child and child.poll() is not None:
                raise SetupError(f"the server exited with status {child.returncode}") from None
            if time.monotonic() > deadline:
                raise SetupError(f"no answer within {START_SECONDS} s: {error}") from None
            time.sleep(0.1)
