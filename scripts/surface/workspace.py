"""The published crates of the workspace, as rustdoc's JSON, and the items that they export."""

import json
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

from . import Json


def item_of(crate: Json, key: int) -> Json:
    return crate["index"].get(str(key))


class Workspace:
    """The one in the current directory. Making this runs rustdoc."""

    def __init__(self) -> None:
        cargo_metadata = ["cargo", "metadata", "--no-deps", "--format-version=1"]
        metadata = json.loads(subprocess.check_output(cargo_metadata))
        subprocess.run(
            ["cargo", "doc", "--quiet", "--workspace", "--lib", "--no-deps", "--all-features"],
            env={
                **os.environ,
                "RUSTDOC": str(Path(__file__).with_name("rustdoc")),
                "RUSTDOCFLAGS": "-Z unstable-options --output-format json",
            },
            check=True,
        )
        self.packages = [each for each in metadata["packages"] if each["publish"] != []]
        targets = (target for package in self.packages for target in package["targets"])
        folder = Path(metadata["target_directory"], "doc")
        self.crates = {
            name: json.loads((folder / f"{name}.json").read_bytes())
            for name in (each["name"] for each in targets if each["kind"] == ["lib"])
        }

    def exported(self) -> Iterator[tuple[str, Json, Json]]:
        """Each public path, with the crate and the item that it leads to.

        Where it leads out of these crates, the item is the `use` itself.
        """
        for name, crate in self.crates.items():
            yield from self._under(name, crate, item_of(crate, crate["root"]))

    def followed(self, crate: Json, key: int) -> tuple[Json, Json]:
        """The crate and the item that `crate` knows by `key`, unless that is not one of ours."""
        if found := item_of(crate, key):
            return crate, found
        wanted = crate["paths"].get(str(key), {"path": [""]})
        if home := self.crates.get(wanted["path"][0]):
            for other, summary in home["paths"].items():
                if (summary["path"], summary["kind"]) == (wanted["path"], wanted["kind"]):
                    return home, item_of(home, other)
        return None, None

    def _under(self, path: str, crate: Json, item: Json) -> Iterator[tuple[str, Json, Json]]:
        yield path, crate, item
        for key in item["inner"].get("module", {"items": []})["items"]:
            child = item_of(crate, key)
            if use := child["inner"].get("use"):
                home, target = self.followed(crate, use["id"])
                name = path if use["is_glob"] else f"{path}::{use['name']}"
                yield from self._under(name, home, target) if target else [(name, crate, child)]
            else:
                yield from self._under(f"{path}::{child['name']}", crate, child)
