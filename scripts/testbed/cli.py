"""The command line of `scripts/test`."""

import argparse
import sys
from contextlib import ExitStack

from . import ROOT, SetupError, process
from .plan import Plan, prepare

DESCRIPTION = """\
Bring up MongoDB and CouchDB on free loopback ports, run every test (or COMMAND),
and stop them again. Each server comes from its URL below if that is set, else
from compose.yaml if a Docker engine answers, else from a pinned conda-forge
package, which micromamba installs."""

ENVIRONMENT = """\
environment (COMMAND gets it filled in):
  DBSPEC_TEST_MONGODB_URL  mongodb://HOST:PORT/dbspec_test, with enableTestCommands=1
  DBSPEC_TEST_COUCHDB_URL  couchdb://[USER:PASSWORD@]HOST:PORT/dbspec_test; tests named
                           *apache_couchdb* are skipped on the stand-in
  DBSPEC_TEST_MONGOD       a mongod binary, for tests named *own_mongod*; the
                           packaged one by default
  DBSPEC_TEST_MONGOS_URL   a mongos, for tests named *mongos*
  DBSPEC_CRUD_TESTS        the folder of MongoDB's CRUD test files, for tests named
                           *crud_files*
  XDG_CACHE_HOME           packages are kept in its dbspec/ (default ~/.cache)"""


def main() -> int:
    standin, command = _parse_arguments()
    process.unwind_on_signals()
    process.raise_open_files_limit()
    plan = None
    try:
        with ExitStack() as stack:
            try:
                plan = prepare(stack, standin=standin)
                status = _run(command, plan) if command else _run_tests(plan)
            finally:
                process.ignore_signals()
    except SetupError as error:
        print(f"scripts/test: {error}", file=sys.stderr)
        status = 1
    except process.Interrupted as interrupt:
        print("scripts/test: interrupted", file=sys.stderr)
        status = interrupt.status
    if plan:
        _report(plan, with_skips=not command)
    return status


def _parse_arguments() -> tuple[bool, list[str]]:
    parser = argparse.ArgumentParser(
        usage="scripts/test [--standin] [-- COMMAND...]",
        description=DESCRIPTION,
        epilog=ENVIRONMENT,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "--standin", action="store_true", help="run the PouchDB server, from npm, for CouchDB"
    )
    # Split here, as argparse may also drop a `--` that belongs to COMMAND.
    arguments = sys.argv[1:]
    split = arguments.index("--") if "--" in arguments else len(arguments)
    return parser.parse_args(arguments[:split]).standin, arguments[split + 1 :]


def _run_tests(plan: Plan) -> int:
    cargo = ["cargo", "test", "--workspace", "--all-features", "--locked"]
    targets = ["--no-fail-fast", "--lib", "--bins", "--tests", "--examples"]
    skips = [word for marker in plan.skipped for word in ("--skip", marker)]
    # Tests that need a server are #[ignore]d. Doc tests run apart, as there the
    # flag would also run the examples that are marked `ignore`.
    tests = _run([*cargo, *targets, "--", "--include-ignored", *skips], plan, in_root=True)
    docs = _run([*cargo, "--doc"], plan, in_root=True)
    return tests or docs


def _run(command: list[str], plan: Plan, *, in_root: bool = False) -> int:
    with process.running(command, cwd=ROOT if in_root else None, env=plan.env) as child:
        status = child.wait()
    return status if status >= 0 else 128 - status


def _report(plan: Plan, *, with_skips: bool) -> None:
    lines = [f"{adapter} met {server}" for adapter, server in plan.met.items()]
    if with_skips:
        lines += [f"skipped tests named *{marker}*: {why}" for marker, why in plan.skipped.items()]
    # On stderr, so that COMMAND's output can be piped.
    print("", *lines, sep="\n", file=sys.stderr)
