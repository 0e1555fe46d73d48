"""The pinned server packages, installed once into the user's cache directory."""

import fcntl
import hashlib
import os
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

from . import ROOT, SetupError
from .process import output

MONGODB_VERSION = "6.0.16"
COUCHDB_VERSION = "3.3.1"
STANDIN = ROOT / "scripts" / "standin"


def mongod() -> Path:
    """MongoDB's server program."""
    return _from_conda_forge("mongodb", MONGODB_VERSION) / "bin" / "mongod"


def couchdb_home() -> Path:
    """The folder that holds Apache CouchDB's `bin` and `etc`."""
    return _from_conda_forge("couchdb", COUCHDB_VERSION) / "lib" / "couchdb"


def standin_modules() -> Path:
    """The `node_modules` folder of the PouchDB stand-in."""
    manifests = [STANDIN / "package.json", STANDIN / "package-lock.json"]
    pins = hashlib.sha256(b"".join(manifest.read_bytes() for manifest in manifests))

    def install(folder: Path) -> None:
        folder.mkdir()
        for manifest in manifests:
            shutil.copy(manifest, folder)
        output(["npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund"], cwd=folder)

    return _cached(f"standin-{pins.hexdigest()[:16]}", install) / "node_modules"


def _from_conda_forge(package: str, version: str) -> Path:
    def install(folder: Path) -> None:
        if not shutil.which("micromamba"):
            raise SetupError(f"micromamba is needed to install {package} from conda-forge")
        channel = ["--override-channels", "--channel=conda-forge"]
        create = ["micromamba", "create", "--yes", "--quiet", *channel]
        output([*create, "--prefix", folder, f"{package}=={version}"])

    return _cached(f"{package}-{version}", install)


def _cached(name: str, install: Callable[[Path], None]) -> Path:
    """A folder that `install` has created and filled."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "dbspec"
    cache.mkdir(parents=True, exist_ok=True)
    folder = cache / name
    # A conda package cannot be moved once it is installed. So it is installed in place, with a
    # lock against concurrent runs and a marker against interrupted ones.
    complete = folder / ".complete"
    with (cache / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not complete.exists():
            print(f"Installing {folder}", file=sys.stderr)
            shutil.rmtree(folder, ignore_errors=True)
            install(folder)
            complete.touch()
    return folder
