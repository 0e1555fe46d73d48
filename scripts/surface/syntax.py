"""Types and signatures as text. A type goes by its own name, so that it may move."""

from collections.abc import Iterable

from . import Json


def function(item: Json) -> str:
    qualifiers = [word for word in ("const", "async", "unsafe") if item["header"][f"is_{word}"]]
    return " ".join([*qualifiers, generics(item["generics"]) + _signature(item["sig"])])


def generics(given: Json, *, only_required: bool = False) -> str:
    """The parameters, with the `where` clause among them."""
    parts = []
    for parameter in given["params"]:
        match parameter["kind"]:
            case {"type": {"is_synthetic": True}}:
                pass
            case {"type": {"default": {**_default}}} if only_required:
                pass
            case {"type": {"bounds": [_, *_] as limits}}:
                parts.append(f"{parameter['name']}: {bounds(limits)}")
            case _:
                parts.append(parameter["name"])
    for predicate in given["where_predicates"]:
        if bound := predicate.get("bound_predicate"):
            parts.append(f"{of_type(bound['type'])}: {bounds(bound['bounds'])}")
    return _angled(parts)


def bounds(given: Json) -> str:
    def one(bound: Json) -> str:
        if limit := bound.get("trait_bound"):
            return ("?" if limit["modifier"] == "maybe" else "") + path(limit["trait"])
        return str(bound.get("outlives", "use<..>"))

    return " + ".join(sorted(map(one, given)))


def path(given: Json) -> str:
    return str(given["path"].rpartition("::")[2]) + _arguments(given["args"])


def of_type(given: Json) -> str:
    match given:
        case None:
            return "()"
        case {"resolved_path": named}:
            return path(named)
        case {"generic": str(name)} | {"primitive": str(name)}:
            return name
        case {"tuple": items}:
            return f"({_types(items)})"
        case {"slice": item}:
            return f"[{of_type(item)}]"
        case {"array": array}:
            return f"[{of_type(array['type'])}; {array['len']}]"
        case {"borrowed_ref": reference}:
            words = [reference["lifetime"], reference["is_mutable"] and "mut"]
            return "&" + " ".join([*filter(None, words), of_type(reference["type"])])
        case {"impl_trait": limits}:
            return f"impl {bounds(limits)}"
        case {"dyn_trait": erased}:
            traits = sorted(path(each["trait"]) for each in erased["traits"])
            return "dyn " + " + ".join(filter(None, [*traits, erased["lifetime"]]))
        case {"qualified_path": member}:
            return f"{of_type(member['self_type'])}::{member['name']}"
        case {"function_pointer": pointer}:
            return f"fn{_signature(pointer['sig'])}"
    raise ValueError(f"a type of an unknown form: {given}")


def _signature(given: Json) -> str:
    return f"({_types(kind for _, kind in given['inputs'])}) -> {of_type(given['output'])}"


def _arguments(given: Json) -> str:
    match given:
        case {"parenthesized": call}:
            return f"({_types(call['inputs'])}) -> {of_type(call['output'])}"
        case {"angle_bracketed": angled}:
            types = [of_type(each["type"]) for each in angled["args"] if "type" in each]
            return _angled([*types, *map(_constraint, angled["constraints"])])
    return ""


def _constraint(given: Json) -> str:
    if equal := given["binding"].get("equality"):
        return f"{given['name']} = {of_type(equal['type'])}"
    return f"{given['name']}: {bounds(given['binding']['constraint'])}"


def _types(given: Iterable[Json]) -> str:
    return ", ".join(map(of_type, given))


def _angled(parts: list[str]) -> str:
    return f"<{', '.join(parts)}>" if parts else ""
