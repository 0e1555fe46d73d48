"""What the doc comments of public items lack: an example that runs, or an `# Errors` section.

This covers types, traits, macros, functions, inherent methods and the methods that traits declare.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from . import Json, syntax
from .workspace import Workspace, item_of

KINDS = {"struct", "enum", "union", "trait", "macro", "function"}
FENCED = re.compile(r"^ *```(.*)\n((?s:.*?))^ *```", re.MULTILINE)
# With any other word, such as `no_run` or `json`, rustdoc does not run the block.
RUNNING = {"rust", "should_panic", "standalone_crate"}
STRING_OR_COMMENT = re.compile(r'"(?:\\.|[^"\\])*"|//.*')
FUTURE_OF_RESULT = re.compile(r"Future<(Output = |'\w+, )?Result\b")


class Gap(NamedTuple):
    file: str
    line: int
    name: str
    lacks: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.name} lacks {self.lacks}"


def gaps(workspace: Workspace) -> tuple[list[Gap], int]:
    """What is lacking, and the number of items that were looked at."""
    found = []
    items = {(id(crate), item["id"]): (crate, item, of) for crate, item, of in _items(workspace)}
    for crate, item, owner in items.values():
        docs = item["docs"] or ""
        name = item["name"] or item["inner"]["use"]["name"]
        name = f"{owner['name']}::{name}" if owner else name
        place = item["span"]["filename"], item["span"]["begin"][0]
        if not any(_runs(words, code) for words, code in FENCED.findall(docs)):
            found.append(Gap(*place, name, "an example that runs"))
        if _can_fail(workspace, crate, item, owner) and "# Errors" not in docs.splitlines():
            found.append(Gap(*place, name, "`# Errors`"))
    return sorted(found), len(items)


def _items(workspace: Workspace) -> Iterator[tuple[Json, Json, Json]]:
    """Each with its crate and, for a method, its type or trait. Some come more than once."""
    for _, crate, item in workspace.exported():
        [(kind, inner)] = item["inner"].items()
        if kind in KINDS or (kind == "use" and _is_derive(crate, inner["id"])):
            yield crate, item, None
            inherent = (block for block in _blocks(crate, item) if block["trait"] is None)
            for holder in [inner] if kind == "trait" else inherent:
                members = (item_of(crate, key) for key in holder["items"])
                yield from ((crate, each, item) for each in members if "function" in each["inner"])


def _is_derive(crate: Json, key: int) -> bool:
    """A derive macro is documented where it is re-exported."""
    return bool(crate["paths"].get(str(key), {}).get("kind") == "proc_derive")


def _blocks(crate: Json, item: Json) -> list[Json]:
    """The `impl` blocks of a type."""
    match list(item["inner"].values()):
        case [{"impls": keys}]:
            return [item_of(crate, key)["inner"]["impl"] for key in keys]
    return []


def _runs(words: str, code: str) -> bool:
    """Whether rustdoc runs the block, and the block uses each function that it defines."""
    if not set(words.replace(",", " ").split()) <= RUNNING:
        return False
    code = STRING_OR_COMMENT.sub("", code)
    for defined in re.finditer(r"\bfn (?!main\b)(\w+)", code):
        before = code[: defined.start()]
        is_outermost = before.count("{") == before.count("}")
        if is_outermost and len(re.findall(rf"(?<![.\w]){defined[1]}\b", code)) == 1:
            return False
    return True


def _can_fail(workspace: Workspace, crate: Json, item: Json, owner: Json) -> bool:
    """Whether it gives a `Result`, a future of one, or a new builder that is awaited to one."""
    output = item["inner"].get("function", {"sig": {"output": None}})["sig"]["output"]
    if _is_result(output) or FUTURE_OF_RESULT.search(syntax.of_type(output)):
        return True
    if not output or "resolved_path" not in output:
        return False
    home, given = workspace.followed(crate, output["resolved_path"]["id"])
    return given is not None and given is not owner and _is_awaited_to_result(home, given)


def _is_awaited_to_result(crate: Json, item: Json) -> bool:
    return any(
        member["name"] == "Output" and _is_result(member["inner"]["assoc_type"]["type"])
        for block in _blocks(crate, item)
        if block["trait"] and not block["blanket_impl"]
        if syntax.path(block["trait"]) in ("Future", "IntoFuture")
        for member in (item_of(crate, key) for key in block["items"])
    )


def _is_result(given: Json) -> bool:
    return syntax.of_type(given).partition("<")[0] == "Result"
