"""Images for `compose.yaml` from Debian and the packaged servers, for where none can be pulled.

Each takes the arguments and the environment that the file gives to the official one.
"""

import hashlib
import json
import os
import tempfile
from pathlib import Path

from . import SetupError, packages, say
from .process import output

DEBIAN = "bookworm"
MONGODB_START = 'exec {mongod} --bind_ip_all --dbpath=/data/db "$@"'
COUCHDB_START = """\
cd /opt/couchdb/data
cat >local.ini <<END
{settings}END
echo {vm} >vm.args
COUCHDB_ARGS_FILE=$PWD/vm.args exec {home}/bin/couchdb \\
  -couch_ini {home}/etc/default.ini $PWD/local.ini
"""


def build() -> dict[str, str]:
    """Build the images that Docker lacks, and give the settings that name them."""
    mongod, home = packages.mongod(), packages.couchdb_home()
    settings = packages.couchdb_settings(
        folder="/opt/couchdb/data",
        address=("0.0.0.0", 5984),
        admin=("$COUCHDB_USER", "$COUCHDB_PASSWORD"),
    )
    mongodb_start = MONGODB_START.format(mongod=mongod)
    couchdb_start = COUCHDB_START.format(
        home=home, settings=settings, vm=packages.COUCHDB_VM_ARGUMENTS
    )
    programs = packages.postgres_bin()
    postgres_start = "cd /var/lib/postgresql\n" + packages.POSTGRES_START.format(programs=programs)
    return {
        "DBSPEC_POSTGRES_IMAGE": _image(programs.parent, postgres_start, user="nobody"),
        "DBSPEC_MONGODB_IMAGE": _image(mongod.parents[1], mongodb_start),
        "DBSPEC_COUCHDB_IMAGE": _image(home.parents[1], couchdb_start),
    }


def _image(package: Path, start: str, user: str = "root") -> str:
    recipe = hashlib.sha256(f"{DEBIAN} {start}".encode()).hexdigest()[:12]
    name = f"dbspec-{package.name}:{recipe}"
    if output(["docker", "images", "--quiet", name]).strip():
        return name
    debian = packages.cached(f"debian-{DEBIAN}", _bootstrap)
    say(f"building the image {name}")
    with tempfile.NamedTemporaryFile(suffix=".tar") as archive:
        # A conda package works only at the path where it was installed.
        parts: list[str | Path] = ["-C", debian, ".", "-C", "/", package.relative_to("/")]
        without = ["--anchored", "--exclude=./var/cache"]
        output(["tar", "--create", "--file", archive.name, *without, *parts])
        entry = json.dumps(["/bin/sh", "-ec", start, "start"])
        changes = [f"--change=ENTRYPOINT {entry}", "--change=ENV HOME=/root"]
        changes.append(f"--change=USER {user}")
        output(["docker", "import", *changes, archive.name, name])
    return name


def _bootstrap(folder: Path) -> None:
    if os.geteuid() != 0:
        raise SetupError("building the images needs root, for debootstrap")
    output(["debootstrap", "--variant=minbase", DEBIAN, folder])
