"""The pinned server packages, installed once into the user's cache directory."""

import fcntl
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from . import NotToBeHad, say
from .process import output

MONGODB_VERSION = "6.0.16"
COUCHDB_VERSION = "3.3.1"
POSTGRES_VERSION = "18.6"
MONGO_TOOLS_VERSION = "100.13.0"
# With no node name, Erlang opens no other port and leaves no epmd behind. Idle schedulers would
# otherwise spin, and take the cores from whatever else runs.
COUCHDB_VM_ARGUMENTS = "+Bd -noinput +sbwt none +sbwtdcpu none +sbwtdio none"
COUCHDB_SETTINGS = """\
[couchdb]
single_node = true
database_dir = {folder}
view_index_dir = {folder}
; The Snappy in conda-forge's build garbles repetitive data.
file_compression = none
[log]
level = warning
[chttpd]
bind_address = {address[0]}
port = {address[1]}
[admins]
{admin[0]} = {admin[1]}
"""
# Takes the arguments and the environment of the official image. Its order of text is not that of
# bytes, and nor is this one's, so that a test notices a comparison that relies on it.
POSTGRES_START = """\
echo "$POSTGRES_PASSWORD" >password
{programs}/initdb --pgdata=data --username=postgres --pwfile=password --no-sync \\
  --auth=scram-sha-256 --encoding=UTF8 --locale=C --locale-provider=icu --icu-locale=en
echo host all all all scram-sha-256 >>data/pg_hba.conf
shift
exec {programs}/postgres -D data -k '' -h '*' "$@"
"""


def mongod() -> Path:
    """MongoDB's server program, which has `mongos` beside it."""
    return _from_conda_forge("mongodb", MONGODB_VERSION) / "bin" / "mongod"


def mongo_tools() -> Path:
    """The folder that holds `mongodump`, `mongoexport` and `mongoimport`."""
    return _from_conda_forge("mongo-tools", MONGO_TOOLS_VERSION) / "bin"


def couchdb_home() -> Path:
    """The folder that holds Apache CouchDB's `bin` and `etc`."""
    return _from_conda_forge("couchdb", COUCHDB_VERSION) / "lib" / "couchdb"


def postgres_bin() -> Path:
    """The folder that holds PostgreSQL's programs."""
    # They refuse to run as root, and no other user may look into root's home.
    cache = Path("/var/cache") if os.geteuid() == 0 else None
    return _from_conda_forge("postgresql", POSTGRES_VERSION, cache) / "bin"


def couchdb_settings(*, folder: str, address: tuple[str, int], admin: tuple[str, str]) -> str:
    """The `local.ini` of a single node."""
    return COUCHDB_SETTINGS.format(folder=folder, address=address, admin=admin)


def _from_conda_forge(package: str, version: str, cache: Path | None = None) -> Path:
    def install(folder: Path) -> None:
        if not shutil.which("micromamba"):
            raise NotToBeHad(f"micromamba, which installs {package} from conda-forge, is missing")
        channel = ["--override-channels", "--channel=conda-forge"]
        create = ["micromamba", "create", "--yes", "--quiet", *channel]
        output([*create, "--prefix", folder, f"{package}=={version}"])

    return cached(f"{package}-{version}", install, cache)


def cached(name: str, install: Callable[[Path], None], cache: Path | None = None) -> Path:
    """A folder that `install` has created and filled."""
    cache = cache or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    cache = cache.absolute() / "dbspec"
    cache.mkdir(parents=True, exist_ok=True)
    folder = cache / name
    # A conda package cannot be moved once it is installed. So it is installed in place, with a
    # lock against concurrent runs and a marker against interrupted ones.
    complete = folder / ".complete"
    with (cache / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not complete.exists():
            say(f"installing {folder}")
            shutil.rmtree(folder, ignore_errors=True)
            install(folder)
            complete.touch()
    return folder
