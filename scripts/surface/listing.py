"""The public API as lines, each a fact that a program may rely on.

An addition adds lines. One that breaks programs also changes a line: a variant of an exhaustive
enum, a field of an exhaustive struct, a required method of a trait.
"""

from collections.abc import Iterator

from . import Json, syntax
from .workspace import Workspace, item_of

# Auto traits that no stable program can name.
IGNORED_TRAITS = {"Freeze", "StructuralPartialEq", "UnsafeUnpin"}


def listing(workspace: Workspace) -> set[str]:
    lines = set()
    for package in workspace.packages:
        for feature, implied in package["features"].items():
            lines.add(f"feature {package['name']}/{feature}")
            own = (other for other in implied if other in package["features"])
            lines.update(f"feature {package['name']}/{feature} has {other}" for other in own)
    for path, crate, item in workspace.exported():
        [kind] = item["inner"]
        lines.add(f"{kind} {path}")
        lines.update(_described(crate, item, path.rpartition("::")[2]))
    return lines


def _described(crate: Json, item: Json, name: str) -> Iterator[str]:
    [(kind, inner)] = item["inner"].items()
    match kind:
        case "function":
            yield f"{name}: {syntax.function(inner)}"
        case "constant" | "assoc_const" | "type_alias":
            yield f"{name}: {syntax.of_type(inner['type'])}"
        case "assoc_type":
            yield f"{name}: {syntax.bounds(inner['bounds'])} = {syntax.of_type(inner['type'])}"
        case "struct_field":
            yield f"{name}: field {syntax.of_type(inner)}"
        case "struct" | "enum" | "variant":
            yield from _data(crate, item, name)
        case "trait":
            members = [item_of(crate, key) for key in inner["items"]]
            required = sorted(each["name"] for each in members if _is_required(each))
            yield f"{name}: {syntax.bounds(inner['bounds'])}, requires {', '.join(required)}"
            if inner["is_dyn_compatible"]:
                yield f"{name}: dyn compatible"
            for member in members:
                yield from _described(crate, member, f"{name}::{member['name']}")
            for block in (item_of(crate, key)["inner"]["impl"] for key in inner["implementations"]):
                yield f"{name}: for {syntax.of_type(block['for'])}"


def _is_required(member: Json) -> bool:
    [inner] = member["inner"].values()
    return not (inner.get("has_body") or inner.get("value") or inner.get("type"))


def _data(crate: Json, item: Json, name: str) -> Iterator[str]:
    [inner] = item["inner"].values()
    keys, is_open = _parts(inner)
    parts = [item_of(crate, key) for key in keys if key is not None]
    if not is_open and "non_exhaustive" not in item["attrs"]:
        yield f"{name}: exactly {{{', '.join(part['name'] for part in parts)}}}"
    for part in parts:
        yield f"{name}: has {part['name']}"
        yield from _described(crate, part, f"{name}::{part['name']}")
    if "generics" in inner:
        yield f"{name}: type{syntax.generics(inner['generics'], only_required=True)}"
    for key in inner.get("impls", []):
        yield from _implemented(crate, item_of(crate, key)["inner"]["impl"], name)


def _parts(inner: Json) -> tuple[list[int | None], bool]:
    """The variants or the fields, and whether some are hidden."""
    match inner:
        case {"variants": keys, "has_stripped_variants": hidden}:
            return keys, hidden
        case {"kind": {"plain": named} | {"struct": named}}:
            return named["fields"], named["has_stripped_fields"]
        case {"kind": {"tuple": keys}}:
            return keys, None in keys
    return [], False


def _implemented(crate: Json, block: Json, name: str) -> Iterator[str]:
    members = [item_of(crate, key) for key in block["items"]]
    if block["trait"] is None:
        for member in members:
            yield from _described(crate, member, f"{name}::{member['name']}")
    elif not block["is_negative"] and block["blanket_impl"] is None:
        trait = syntax.path(block["trait"])
        if trait in IGNORED_TRAITS:
            return
        yield f"{name}: impl {trait} for {syntax.of_type(block['for']).partition('<')[0]}"
        for member in (each for each in members if "assoc_type" in each["inner"]):
            yield from _described(crate, member, f"{name}::<{trait}>::{member['name']}")
