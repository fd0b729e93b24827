"""What a user can rely on, as plain data, and the check that a release's data still holds."""

import argparse
import gc
import inspect
import json
import warnings
from functools import cache
from importlib import import_module
from pathlib import Path

from amaranth.hdl import Shape, UnusedElaboratable
from amaranth.lib import data

from symlock.cli.main import make_parser
from symlock.cli.options import KEYS
from symlock.hw import make_core
from symlock.hw.axi.wrapper import AxiCore, AxiTop
from symlock.model import Config
from symlock.model.design.registers import REGISTERS, SIDEBAND

PUBLIC = {
    "symlock.sim": ["Receiver", "Recovery", "characterize", "recover"],
    "symlock.model": ["Config"],
    "symlock.model.axi": ["AxiModel"],
    "symlock.hw": ["Core", "make_core"],
    "symlock.hw.axi": ["AxiCore"],
}
DESIGNS = {
    "oerder-meyr": {"sps": 2, "span": 3},
    "polyphase": {"sps": 2, "core": "polyphase"},
    "farrow, 12 bits": {"sps": 2.5, "core": "farrow", "input_bits": 12},
    "2 lanes": {"sps": 2, "lanes": 2, "span": 3},
    "1 lane, 8 bits": {"sps": 4, "lanes": 1, "input_bits": 8, "span": 3},
    "8 lanes, full beats": {"sps": 2, "lanes": 8, "full_beats": True, "span": 3},
    "receiver": {"sps": 4, "max_sps": 64, "tuning": 0.1, "max_offset": 0.1, "coherent": True},
    "bursts": {"sps": 2, "burst_length": 64, "span": 3},
    "oqpsk": {"sps": 2, "modulation": "oqpsk", "span": 3},
}


@cache
def released(release="0.1.0"):
    return json.loads((Path(__file__).parents[1] / "released" / f"{release}.json").read_bytes())


def breaches(then, now, path=""):
    """Where `now` lacks or changes what `then` has. A dict may gain keys, and a list items."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            if key in now:
                yield from breaches(value, now[key], f"{path}/{key}")
            else:
                yield f"{path}/{key} is gone"
    elif isinstance(then, list) and isinstance(now, list):
        yield from (f"{path} has lost {item}" for item in then if item not in now)
    elif then != now:
        yield f"{path} was {then}, and is {now}"


def assert_has_released_keys(name, printed, release="0.1.0"):
    """For the test that runs a slow command anyway, with the JSON object that it printed."""
    assert list(breaches(released(release)["json"][name], json_keys(printed))) == []


def json_keys(value):
    """Their paths, such as `critical_path[].ns`."""

    def paths(value, path):
        if isinstance(value, dict):
            for key, item in value.items():
                yield from (f"{path}.{key}", *paths(item, f"{path}.{key}"))
        elif isinstance(value, list):
            for item in value:
                yield from paths(item, f"{path}[]")

    return sorted({path[1:] for path in paths(value, "")})


def python_names():
    names = {}
    for module, public in PUBLIC.items():
        for name in public:
            thing = getattr(import_module(module), name)
            names[f"{module}.{name}"] = _parameters(thing)
            if inspect.isclass(thing):
                ours = [base for base in thing.__mro__ if base.__module__.startswith("symlock")]
                members = {member for base in ours for member in vars(base)}
                for member in sorted(members):
                    if member[0] != "_" or member in ("__len__", "__enter__", "__exit__"):
                        names[f"{module}.{name}.{member}"] = _parameters(getattr(thing, member))
    return names


def _parameters(thing):
    """Each one's place and default. Those that a call must give are also named together."""
    if not callable(thing):
        return {}
    found, required = {}, []
    for place, (name, parameter) in enumerate(inspect.signature(thing).parameters.items()):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            found["*" if parameter.kind is parameter.VAR_POSITIONAL else "**"] = "any"
            continue
        found[name] = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"place {place}"
        if parameter.default is parameter.empty:
            required.append(name)
        else:
            found[name] += f", default {parameter.default!r}"
    return found | {"(required)": " ".join(required)}


def flags():
    def arguments(parser):
        found = {"(required)": " ".join(a.dest for a in parser._actions if a.required)}
        for action in parser._actions:
            takes = {0: "no value", None: "a value"}.get(action.nargs, action.nargs)
            found |= dict.fromkeys(action.option_strings or [action.dest], takes)
            if action.choices:
                found[f"(choices of {action.dest})"] = list(action.choices)
        return found

    parser = make_parser()
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return {"symlock": arguments(parser)} | {n: arguments(p) for n, p in commands.choices.items()}


def config_keys():
    return {name: list(option.choices) for name, option in KEYS.items()}


def ports():
    def of_design(config):
        core = make_core(config)
        forms = {"core": core, "axi": AxiCore(core), "top": AxiTop(core)}
        found = {name: _ports_of(component) for name, component in forms.items()}
        return found | {"describe": list(config.design.describe())}

    with warnings.catch_warnings(action="ignore", category=UnusedElaboratable):
        found = {name: of_design(Config(**options)) for name, options in DESIGNS.items()}
        gc.collect()  # which is when Amaranth warns
    return found


def _ports_of(component):
    found = {}
    for path, member, _ in component.signature.flatten(component):
        name = "__".join(path)
        found[name] = f"{member.flow.name} {Shape.cast(member.shape).width}"
        found |= _fields_of(member.shape, name, 0)
    return found


def _fields_of(shape, name, low):
    if not isinstance(shape, data.Layout):
        return {f"{name} at": f"bit {low}, {Shape.cast(shape)}"} if "." in name else {}
    parts = (_fields_of(field.shape, f"{name}.{key}", low + field.offset) for key, field in shape)
    return {key: value for part in parts for key, value in part.items()}


def registers():
    def bits(fields):
        return {
            f.name: f"{f.high}:{f.low}, {'un' * (not f.form.signed)}signed, 1.0 is {f.form.one}"
            for f in fields
        }

    words = {
        register.name: {"(at)": f"{register.offset:#04x}, {register.access.value}"}
        | bits(register.fields)
        for register in REGISTERS
    }
    return words | {"(tuser)": bits(SIDEBAND)}


PARTS = {part.__name__: part for part in (python_names, flags, config_keys, ports, registers)}
