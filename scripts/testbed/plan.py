"""What a run has to work with: the tests' environment, and the tests that it must leave out."""

import os
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from . import SetupError, servers

MONGOS_URL = "DBSPEC_TEST_MONGOS_URL"
CRUD_TESTS = "DBSPEC_CRUD_TESTS"


@dataclass
class Plan:
    env: dict[str, str]
    # Adapter -> the server that it meets.
    met: dict[str, servers.Server]
    # Marker in a test's name -> why such tests cannot run.
    skipped: dict[str, str] = field(default_factory=dict)


def prepare(stack: ExitStack, *, standin: bool) -> Plan:
    """Bring up the servers, until `stack` closes, and look for the optional pieces."""
    mongodb = servers.mongodb(stack)
    couchdb = servers.standin(stack) if standin else servers.couchdb(stack)
    # An empty setting counts as unset, here and so in the tests too.
    env = {key: text for key, text in os.environ.items() if text or not key.startswith("DBSPEC_")}
    env |= {servers.MONGODB_URL: mongodb.url, servers.COUCHDB_URL: couchdb.url}
    plan = Plan(env, {"adapter-mongo": mongodb, "adapter-couch": couchdb})

    try:
        env[servers.MONGOD] = str(servers.mongod_binary())
    except SetupError as error:
        if servers.MONGOD in env:
            raise
        plan.skipped["own_mongod"] = f"{servers.MONGOD} is not set, and {error}"

    if mongos := servers.given_mongodb(MONGOS_URL):
        plan.met["adapter-mongo (mongos)"] = mongos
    else:
        plan.skipped["mongos"] = f"{MONGOS_URL} is not set"

    if CRUD_TESTS not in env:
        plan.skipped["crud_files"] = f"{CRUD_TESTS} is not set"
    elif (folder := Path(env[CRUD_TESTS])).is_dir():
        env[CRUD_TESTS] = str(folder.resolve())  # Cargo runs each test in its own crate's folder.
    else:
        raise SetupError(f"{CRUD_TESTS} names no folder: {folder}")

    if couchdb.identity.standin:
        plan.skipped["apache_couchdb"] = "the stand-in cannot hold them"
    return plan
