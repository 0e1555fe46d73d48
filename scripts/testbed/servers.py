"""Provides each backend's server: from the environment, else Docker, else a pinned package."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from . import SetupError, compose, identify, packages
from .identify import Identity, NoAnswer
from .process import Command, running

MONGODB_URL = "DBSPEC_TEST_MONGODB_URL"
COUCHDB_URL = "DBSPEC_TEST_COUCHDB_URL"
MONGOD = "DBSPEC_TEST_MONGOD"
DATABASE = "dbspec_test"
START_SECONDS = 90
COUCHDB_SETTINGS = """\
[couchdb]
single_node = true
database_dir = {folder}
view_index_dir = {folder}
; The Snappy in conda-forge's build garbles repetitive data.
file_compression = none
[chttpd]
bind_address = 127.0.0.1
port = {port}
[admins]
{user} = {password}
"""

Ask = Callable[[str], Identity]


@dataclass(frozen=True)
class Server:
    url: str
    identity: Identity
    source: str

    def __str__(self) -> str:
        return f"{self.identity.name}, from {self.source}"


def mongod_binary() -> Path:
    """The user's mongod, else the packaged one."""
    given = os.environ.get(MONGOD)
    if not given:
        return packages.mongod()
    found = shutil.which(given)
    if not found:
        raise SetupError(f"{MONGOD} names no executable file: {given}")
    return Path(found).absolute()


def given_mongodb(variable: str) -> Server | None:
    """The MongoDB server that an environment variable names, if it is set."""
    url = os.environ.get(variable)
    if not url:
        return None
    try:
        identity = identify.mongodb(url)
    except NoAnswer as error:
        # The driver may still reach it: it also knows SRV records, client certificates and logins.
        identity = Identity(f"a server that did not give its version ({error})")
    return Server(url, identity, variable)


def mongodb(stack: ExitStack) -> Server:
    """A MongoDB server that lasts until `stack` closes."""
    if given := given_mongodb(MONGODB_URL):
        return given
    if compose.available():
        url = f"mongodb://{stack.enter_context(compose.service('mongodb', 27017))}/{DATABASE}"
        return Server(url, _wait(identify.mongodb, url), "Docker")
    try:
        binary = mongod_binary()
    except SetupError as error:
        raise SetupError(f"{error}\nFor MongoDB, start Docker, or set {MONGODB_URL}.") from None
    port = _free_port()
    url = f"mongodb://127.0.0.1:{port}/{DATABASE}"
    command: Command = [
        binary,
        "--bind_ip=127.0.0.1",
        f"--port={port}",
        "--nounixsocket",
        "--dbpath=.",
        "--wiredTigerCacheSizeGB=0.25",
        "--setParameter=enableTestCommands=1",
    ]
    source = MONGOD if os.environ.get(MONGOD) else "conda-forge"
    return Server(url, _launch(stack, _scratch(stack), command, identify.mongodb, url), source)


def couchdb(stack: ExitStack) -> Server:
    """A CouchDB server that lasts until `stack` closes."""
    if url := os.environ.get(COUCHDB_URL):
        try:
            return Server(url, identify.couchdb(url), COUCHDB_URL)
        except NoAnswer as error:
            raise SetupError(f"cannot use the server in {COUCHDB_URL}: {error}") from None
    if compose.available():
        address = stack.enter_context(compose.service("couchdb", 5984))
        url = f"couchdb://{compose.COUCHDB_CREDENTIALS}@{address}/{DATABASE}"
        return Server(url, _wait(identify.couchdb, url), "Docker")
    try:
        home = packages.couchdb_home()
    except SetupError as error:
        advice = f"For CouchDB, start Docker, set {COUCHDB_URL}, or pass --standin."
        raise SetupError(f"{error}\n{advice}") from None
    folder, port = _scratch(stack), _free_port()
    settings, arguments = folder / "local.ini", folder / "vm.args"
    user, password = compose.COUCHDB_CREDENTIALS.split(":")
    text = COUCHDB_SETTINGS.format(folder=folder, port=port, user=user, password=password)
    settings.write_text(text)
    # With no node name, Erlang opens no other port and leaves no epmd behind.
    arguments.write_text("+Bd -noinput\n")
    env = {**os.environ, "COUCHDB_ARGS_FILE": str(arguments)}
    command: Command = [home / "bin/couchdb", "-couch_ini", home / "etc/default.ini", settings]
    url = f"couchdb://{user}:{password}@127.0.0.1:{port}/{DATABASE}"
    return Server(url, _launch(stack, folder, command, identify.couchdb, url, env), "conda-forge")


def standin(stack: ExitStack) -> Server:
    """The PouchDB server, in CouchDB's place until `stack` closes."""
    env = {**os.environ, "NODE_PATH": str(packages.standin_modules())}
    folder, port = _scratch(stack), _free_port()
    url = f"couchdb://127.0.0.1:{port}/{DATABASE}"
    command: Command = ["node", packages.STANDIN / "server.cjs", str(port)]
    return Server(url, _launch(stack, folder, command, identify.couchdb, url, env), "npm")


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
) -> Identity:
    """Start a server in `folder`, and wait until it answers."""
    log = folder / "server.log"
    sink = stack.enter_context(log.open("wb"))
    child = stack.enter_context(running(command, cwd=folder, env=env, log=sink))
    try:
        return _wait(ask, url, child)
    except SetupError as error:
        tail = "\n".join(log.read_text(errors="replace").splitlines()[-20:])
        raise SetupError(f"{command[0]}: {error}\n{tail}") from None


def _wait(ask: Ask, url: str, child: subprocess.Popen[bytes] | None = None) -> Identity:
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
