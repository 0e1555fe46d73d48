"""What a run has to work with: the tests' environment, and the tests that it must leave out."""

import os
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from . import NotToBeHad, SetupError, servers

# Marker in a test's name -> the variable that names the folder of its files.
TEST_FILES = {"crud_files": "DBSPEC_CRUD_TESTS", "mql_files": "DBSPEC_MQL_TESTS"}
CLUSTERS = "own_cluster"


@dataclass
class Plan:
    env: dict[str, str]
    # What the tests meet.
    servers: list[str] = field(default_factory=list)
    # Why the servers that most tests share are not up.
    no_servers: list[str] = field(default_factory=list)
    # Marker in a test's name -> why the server that such a test starts is missing.
    no_programs: dict[str, str] = field(default_factory=dict)
    # Marker in a test's name -> why else such tests do not run.
    skipped: dict[str, str] = field(default_factory=dict)


def prepare(stack: ExitStack, *, docker: bool | None) -> Plan:
    """Bring up the servers, until `stack` closes, and look for the optional pieces."""
    plan = Plan(_environment())
    for variable, start in (
        (servers.POSTGRES_URL, servers.postgres),
        (servers.MONGODB_URL, servers.mongodb),
        (servers.COUCHDB_URL, servers.couchdb),
    ):
        try:
            server = start(stack, docker=docker)
        except NotToBeHad as error:
            plan.no_servers.append(f"{error}; install it, start Docker, or set {variable}")
        else:
            plan.env[variable] = server.url
            plan.servers.append(str(server))

    for marker, variable, find in (
        ("own_postgres", servers.POSTGRES_BIN, servers.postgres_bin),
        ("own_pgbouncer", servers.PGBOUNCER, servers.pgbouncer_binary),
        ("own_mongod", servers.MONGOD, servers.mongod_binary),
        ("own_couchdb", servers.COUCHDB_HOME, servers.couchdb_home),
        ("mongo_tools", servers.MONGO_TOOLS, servers.mongo_tools),
    ):
        try:
            plan.env[variable] = str(find())
        except NotToBeHad as error:
            plan.no_programs[marker] = f"{error}; install it, or set {variable}"

    plan.skipped[CLUSTERS] = "`scripts/test --clusters` runs them"
    for marker, variable in TEST_FILES.items():
        if variable not in plan.env:
            plan.skipped[marker] = f"{variable} is not set"
        elif (folder := Path(plan.env[variable])).is_dir():
            # Cargo runs each test in its own crate's folder.
            plan.env[variable] = str(folder.resolve())
        else:
            raise SetupError(f"{variable} names no folder: {folder}")
    return plan


def prepare_clusters() -> Plan:
    """The tests of clusters start their own servers, and need only the programs."""
    mongod, home = servers.mongod_binary(), servers.couchdb_home()
    env = _environment() | {servers.MONGOD: str(mongod), servers.COUCHDB_HOME: str(home)}
    env[servers.POSTGRES_BIN] = postgres = str(servers.postgres_bin())
    return Plan(env, [f"clusters of {mongod}", f"clusters of {home}", f"servers of {postgres}"])


def _environment() -> dict[str, str]:
    """An empty setting counts as unset, here and so in the tests too."""
    return {key: text for key, text in os.environ.items() if text or not key.startswith("DBSPEC_")}
