"""The command line of `scripts/test`."""

import argparse
import os
import sys
from contextlib import ExitStack

from . import ROOT, SetupError, images, process, say
from .plan import CLUSTERS, Plan, prepare, prepare_clusters

DESCRIPTION = """\
Bring up PostgreSQL, MongoDB and CouchDB on free loopback ports, run the tests (or
COMMAND), and stop them again. Each server comes from its URL below if that is set,
else from compose.yaml if Docker has or can pull its image, else from a pinned
conda-forge package, which micromamba installs. Without any of these, only the
tests that need no server run; if CI is set, that is a failure."""

ENVIRONMENT = """\
environment (COMMAND gets the first eight filled in):
  DBSPEC_TEST_POSTGRES_URL  postgres://USER:PASSWORD@HOST:PORT/DATABASE, in which USER
                            may create schemas
  DBSPEC_TEST_MONGODB_URL   a replica set's primary, with enableTestCommands=1:
                            mongodb://HOST:PORT/dbspec_test
  DBSPEC_TEST_COUCHDB_URL   couchdb://ADMIN:PASSWORD@HOST:PORT/dbspec_test
  DBSPEC_TEST_MONGOD        a mongod with mongos beside it, and the folder that holds
  DBSPEC_TEST_COUCHDB_HOME  bin/couchdb, for the tests named *own_*, which start
                            their own servers; the packaged ones by default
  DBSPEC_TEST_POSTGRES_BIN  the same for the folder that holds initdb
  DBSPEC_TEST_PGBOUNCER     the same for pgbouncer; the one on the PATH by default
  DBSPEC_TEST_MONGO_TOOLS   the folder that holds mongodump, for tests named
                            *mongo_tools*; the packaged one by default
  DBSPEC_POSTGRES_IMAGE     the images for compose.yaml; the official ones by default
  DBSPEC_MONGODB_IMAGE
  DBSPEC_COUCHDB_IMAGE
  DBSPEC_CRUD_TESTS         the folder of MongoDB's CRUD test files, for tests named
                            *crud_files*
  DBSPEC_MQL_TESTS          the folder of MongoDB's recorded answers, for tests named
                            *mql_files*
  XDG_CACHE_HOME            packages are kept in its dbspec/ (default ~/.cache), but
                            for root's PostgreSQL, which is in /var/cache/dbspec"""

CARGO_TEST = ["cargo", "test", "--workspace", "--all-features", "--locked"]
TARGETS = ["--no-fail-fast", "--lib", "--bins", "--tests", "--examples"]


def main() -> int:
    options, command = _parse_arguments()
    process.unwind_on_signals()
    process.raise_open_files_limit()
    try:
        with ExitStack() as stack:
            try:
                plan, status = _perform(stack, options, command)
            finally:
                process.ignore_signals()
    except SetupError as error:
        say(str(error))
        return 1
    except process.Interrupted as interrupt:
        say("interrupted")
        return interrupt.status
    for server in plan.servers:
        say(f"ran on {server}")
    return status if command else max(status, _report_omissions(plan))


def _parse_arguments() -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser(
        usage="scripts/test [--local-images | --no-docker | --clusters] [-- COMMAND...]",
        description=DESCRIPTION,
        epilog=ENVIRONMENT,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    modes = parser.add_mutually_exclusive_group()
    for flag, meaning in {
        "--local-images": "use Docker, with images built from Debian and the packaged servers",
        "--no-docker": "use the packaged servers",
        "--clusters": "run the tests of clusters and TLS, which start their own servers",
    }.items():
        modes.add_argument(flag, action="store_true", help=meaning)
    # Split here, as argparse may also drop a `--` that belongs to COMMAND.
    arguments = sys.argv[1:]
    split = arguments.index("--") if "--" in arguments else len(arguments)
    return parser.parse_args(arguments[:split]), arguments[split + 1 :]


def _perform(stack: ExitStack, options: argparse.Namespace, command: list[str]) -> tuple[Plan, int]:
    if options.local_images:
        os.environ |= images.build()
    docker = options.local_images or (False if options.no_docker else None)
    plan = prepare_clusters() if options.clusters else prepare(stack, docker=docker)
    if command and plan.no_servers:
        raise SetupError("\n".join(plan.no_servers))
    if command:
        return plan, _run(command, plan)
    if options.clusters:
        # One at a time, as each is several servers.
        only = ["--ignored", "--test-threads=1", "--nocapture", CLUSTERS, "over_tls"]
        return plan, _run([*CARGO_TEST, *TARGETS, "--", *only], plan, in_root=True)
    return plan, _run_tests(plan)


def _run_tests(plan: Plan) -> int:
    # Tests that need a server are #[ignore]d. Doc tests run apart, as there the
    # flag would also run the examples that are marked `ignore`, and first, so
    # that Cargo's list of the targets that failed ends the output.
    skips = [f"--skip={marker}" for marker in plan.no_programs | plan.skipped]
    flags = [] if plan.no_servers else ["--include-ignored", *skips]
    docs = _run([*CARGO_TEST, "--doc"], plan, in_root=True)
    tests = _run([*CARGO_TEST, *TARGETS, "--", *flags], plan, in_root=True)
    return tests or docs


def _run(command: list[str], plan: Plan, *, in_root: bool = False) -> int:
    with process.running(command, cwd=ROOT if in_root else None, env=plan.env) as child:
        status = child.wait()
    return status if status >= 0 else 128 - status


def _report_omissions(plan: Plan) -> int:
    """Say which tests did not run, and give the exit status that follows from that."""
    if plan.no_servers:
        say("left out every test that needs a server, shown above as ignored:")
        for reason in plan.no_servers:
            say(f"  {reason}")
    else:
        for marker, why in (plan.no_programs | plan.skipped).items():
            say(f"left out the tests named *{marker}*: {why}")
    if os.environ.get("CI") and (plan.no_servers or plan.no_programs):
        say("in CI, a server that is missing is a failure")
        return 1
    return 0
