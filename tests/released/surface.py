"""The public surface as a table, and the ways in which a later table breaks an earlier one.

A row's key is a path, such as `qoslice.run > seed`. No row names a private module or class: the fields of a
private record stand under the public field or function that leads to it.
"""

import dataclasses
import dis
import enum
import importlib
import inspect
import math
import re
import typing
from pathlib import PurePath

import numpy as np
import pydantic
import typer

PACKAGES = ("api", "netsim", "optimizer", "qoslice", "scenarios")
PROTOCOLS = {"__call__", "__contains__", "__enter__", "__getitem__", "__iter__", "__len__"}
ANY_TEXT = "*"


def breaks(released, current):
    """Each change that would stop a program written against `released`."""
    for path, before in released.items():
        if path in current:
            yield from (f"{path}: {change}" for change in _changes(before, current[path]))
        elif _owner(path) in current or not _owner(path):
            yield f"{path}: is gone"
    for path, now in current.items():
        if now.get("required") and _owner(path) in released and not released.get(path, {}).get("required"):
            yield f"{path}: is now required"


def _owner(path):
    return path.rpartition(" > ")[0]


def _changes(before, now):
    for trait, value in before.items():
        if trait in ("choices", "bases"):
            kept = now.get(trait, [])
            if ANY_TEXT not in kept and (lost := [each for each in value if each not in kept]):
                yield f"{trait} lost {lost}"
        elif trait != "required" and (trait not in now or any(losses(value, now[trait]))):
            yield f"{trait} was {value!r}, and is {now.get(trait, 'gone')!r}"


def losses(before, now, path=""):
    """Where plain data lacks or differs from what was there. A mapping may gain keys."""
    if isinstance(before, dict) and isinstance(now, dict):
        for key, value in before.items():
            yield from losses(value, now[key], f"{path}.{key}") if key in now else [f"{path}.{key} is gone"]
    elif isinstance(before, list) and isinstance(now, list) and len(before) == len(now):
        for index, pair in enumerate(zip(before, now, strict=True)):
            yield from losses(*pair, f"{path}[{index}]")
    elif before != now and not _is_close(before, now):
        yield f"{path} was {before!r:.200}, and is {now!r:.200}"


def _is_close(before, now):
    """Another machine's libraries may round a last digit differently."""
    return isinstance(before, float) and isinstance(now, float) and math.isclose(before, now, rel_tol=1e-12)


def plain(value):
    """As JSON data, with a record's attributes as keys."""
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, PurePath):
        return value.as_posix()
    if isinstance(value, dict):
        return {str(key): plain(each) for key, each in value.items()}
    if fields := _fields(type(value)):
        return {name: plain(getattr(value, name)) for name in fields}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, set | frozenset):
        return sorted(map(plain, value))
    return value if isinstance(value, str | int | float | None) else "<object>"


def public_names(root):
    """Every name in an `__all__` of the tree at `root`, and every one that its docs import."""
    names = set()
    for file in (file for package in PACKAGES for file in (root / package).rglob("*.py")):
        if re.search(r"^__all__\b", file.read_text(), re.MULTILINE):
            module = ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
            names |= {f"{module}.{name}" for name in importlib.import_module(module).__all__}
    statement = rf"^ *from ((?:{'|'.join(PACKAGES)})[\w.]*) import (\([^)]*\)|.*)"
    for page in (root / "README.md", *root.glob("docs/**/*.md"), *root.glob("examples/**/*.py")):
        for module, listed in re.findall(statement, page.read_text(), re.MULTILINE):
            listed = re.sub(r"#.*| as \w+", "", listed)
            names |= {f"{module}.{name}" for name in re.findall(r"\w+", listed)}
    return sorted(names)


def python(names):
    found = {}
    for name in names:
        module, _, attribute = name.rpartition(".")
        try:
            found[name] = getattr(importlib.import_module(module), attribute)
        except (ImportError, AttributeError):
            continue
    classes = {name: each for name, each in found.items() if inspect.isclass(each)}
    return dict(row for name, each in found.items() for row in _exported(name, each, classes))


def _exported(path, thing, classes):
    public = tuple(classes.values())
    if inspect.isclass(thing):
        bases = [name for name, base in classes.items() if base in thing.__mro__[1:]]
        bases += [base.__name__ for base in thing.__mro__[1:-1] if base.__module__ == "builtins"]
        yield path, {"bases": bases} if bases else {}
        yield from _members(path, thing, public)
        if not issubclass(thing, enum.Enum):
            yield f"{path}()", {}
            yield from _constructor(f"{path}()", thing)
    elif inspect.isroutine(thing):
        yield from _function(path, thing, public)
    else:
        yield path, {}


def _constructor(path, kind):
    if issubclass(kind, pydantic.BaseModel):
        for name, field in kind.model_fields.items():
            traits = {"required": True} if field.is_required() else {}
            # A format's next version is no break, as long as the stored files open.
            if name != "version":
                traits |= _choices(field.annotation)
                if not field.is_required():
                    traits["default"] = plain(field.get_default(call_default_factory=True, validated_data={}))
            yield f"{path} > {field.validation_alias or name}", traits
    elif _fields(kind) or (inspect.isfunction(kind.__init__) and _is_ours(kind.__init__)):
        yield from _parameters(path, list(inspect.signature(kind).parameters.values()))


def _function(path, function, public, *, bound=False):
    yield path, {"callable": True}
    yield from _parameters(path, list(inspect.signature(function).parameters.values())[bound:])
    yield from _within(f"{path} > return", _hints(function).get("return"), public, head=True)


def _parameters(path, parameters):
    for position, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{path} > {'*' if each.kind is each.VAR_POSITIONAL else '**'}", {}
            continue
        traits = {"required": True} if each.default is each.empty else {"default": plain(each.default)}
        if each.kind is not each.KEYWORD_ONLY:
            traits["position"] = position
        if each.kind is each.POSITIONAL_ONLY:
            yield f"{path} > {position}", traits
        else:
            yield f"{path} > {each.name}", traits


def _members(path, kind, known):
    if issubclass(kind, enum.Enum):
        for name, member in kind.__members__.items():
            yield f"{path} > {name}", {"value": plain(member)}
    hints = _hints(kind)
    for name in sorted(_member_names(kind)):
        here, member = f"{path} > {name}", inspect.getattr_static(kind, name, None)
        if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            yield from _function(here, getattr(kind, name), known, bound=inspect.isfunction(member))
        elif not isinstance(member, enum.Enum):
            getter = getattr(member, "fget", None) or getattr(member, "func", None)
            yield here, {}
            yield from _within(here, _hints(getter).get("return") if getter else hints.get(name), known)


def _member_names(kind):
    names = set(_fields(kind))
    for base in filter(_is_ours, kind.__mro__):
        names |= vars(base).keys() | inspect.get_annotations(base).keys()
        if inspect.isfunction(initializer := vars(base).get("__init__")) and _is_ours(initializer):
            names |= {step.argval for step in dis.Bytecode(initializer) if step.opname == "STORE_ATTR"}
    names -= set(dir(pydantic.BaseModel)) if issubclass(kind, pydantic.BaseModel) else set()
    return {name for name in names if not name.startswith("_") or name in PROTOCOLS}


def _within(path, annotation, known, *, head=False):
    """The members of the private records that an annotation leads to."""
    for kind in _leaves(annotation):
        if inspect.isclass(kind) and _is_ours(kind) and _fields(kind) and kind not in known:
            if head:
                yield path, {}
            yield from _members(path, kind, (*known, kind))


def _leaves(annotation):
    if typing.get_origin(annotation) is typing.Annotated:
        return _leaves(annotation.__origin__)
    parts = typing.get_args(annotation)
    return [leaf for part in parts for leaf in _leaves(part)] if parts else [annotation]


def _choices(annotation):
    leaves = _leaves(annotation)
    enums = [leaf for leaf in leaves if isinstance(leaf, enum.EnumType)]
    values = [leaf for leaf in leaves if isinstance(leaf, str | int)] + [
        each for one in enums for each in one
    ]
    values += [ANY_TEXT] * (str in leaves)
    return {"choices": plain(values)} if values else {}


def _fields(kind):
    if issubclass(kind, pydantic.BaseModel):
        names = kind.model_fields
    elif dataclasses.is_dataclass(kind):
        names = [field.name for field in dataclasses.fields(kind)]
    else:
        names = getattr(kind, "_fields", ())
    return [name for name in names if not name.startswith("_")]


def _hints(thing):
    if inspect.isclass(thing) and issubclass(thing, pydantic.BaseModel):
        return {name: field.annotation for name, field in thing.model_fields.items()}
    try:
        return typing.get_type_hints(thing)
    except (NameError, TypeError):  # A name that only the type checker imports.
        return inspect.get_annotations(thing)


def _is_ours(thing):
    return thing.__module__.partition(".")[0] in PACKAGES


def commands():
    from qoslice.cli import app

    return dict(_command("qoslice", typer.main.get_command(app)))


def _command(path, command):
    yield path, {}
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in (each for each in command.params if not getattr(each, "hidden", False)):
        traits = {"required": True} if each.required else {"default": plain(each.default)}
        traits |= _choices(_hints(command.callback).get(each.name))
        traits |= {"variable": each.envvar} if each.envvar else {}
        traits |= {"repeats": True} if each.multiple or each.nargs < 0 else {}
        if each in arguments:
            yield f"{path} > argument {arguments.index(each) + 1}", traits
        else:
            for flag in (*each.opts, *each.secondary_opts):
                yield f"{path} > {flag}", traits | {"flag": each.is_flag}
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from _command(f"{path} > {name}", subcommand)


def routes(client):
    document = client.get("/openapi.json").json()
    pages = [page for page in ("/", "/healthz", "/metrics") if client.get(page).is_success]
    rows = {f"GET {page}": {} for page in pages}
    for path, operations in document["paths"].items():
        for verb, operation in operations.items():
            rows |= _operation(f"{verb.upper()} {path}", operation, document["components"]["schemas"])
    return rows


def _operation(path, operation, schemas):
    yield path, {"id": operation["operationId"]}
    for each in operation.get("parameters", ()):
        here = f"{path} > {each['in']} {each['name']}"
        yield from _schema(here, each["schema"], schemas, sent=True, required=each.get("required"))
    body = operation.get("requestBody", {})
    for media, content in body.get("content", {}).items():
        yield from _schema(f"{path} > body {media}", content.get("schema", {}), schemas, sent=True)
    for status, answer in operation["responses"].items():
        if status.startswith("2"):
            yield f"{path} > {status}", {}
            for content in answer.get("content", {}).values():
                yield from _schema(f"{path} > {status}", content.get("schema", {}), schemas, sent=False)


def _schema(path, schema, schemas, *, sent, required=False, above=()):
    """A client may rely on the keys of an answer. Of what it sends, also on the defaults and choices."""
    forms = list(_forms(schema, schemas))
    traits = {"required": True} if sent and required else {}
    if sent:
        traits |= {"default": schema["default"]} if "default" in schema else {}
        texts = [form for form in forms if form.get("type") == "string"]
        choices = [each for form in texts for each in form.get("enum", [form.get("const", ANY_TEXT)])]
        traits |= {"choices": choices} if choices else {}
    yield path, traits
    for form in (form for form in forms if form not in above):
        for key, inner in form.get("properties", {}).items():
            needed = len(forms) == 1 and key in form.get("required", ())
            yield from _schema(
                f"{path} > {key}", inner, schemas, sent=sent, required=needed, above=(*above, form)
            )


def _forms(schema, schemas):
    """Through references, unions, lists and mappings."""
    inner = [*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())]
    inner += [each for key in ("items", "additionalProperties") if isinstance(each := schema.get(key), dict)]
    inner += [schemas[schema["$ref"].rpartition("/")[2]]] if "$ref" in schema else []
    if not inner or "properties" in schema:
        yield schema
    for each in inner:
        yield from _forms(each, schemas)
