"""The promised interface. Run this file as a script to record additions; it never removes a line."""

import ast
import contextlib
import inspect
import io
import json
import re
import warnings

from cases import CRITERIA, DATA, KNOWN, OUTCOMES, PRIOR, ROOT

import commensurate_ssd as cs
from commensurate_ssd._cli import build_parser, main

RECORD = DATA / "interface.txt"
RESULTS = (
    "Design",
    "Posterior",
    "Distribution",
    "Analysis",
    "TippingPoint",
    "Reestimate",
    "ApproximationCoverage",
)
RESULTS += ("EffectiveSampleSize", "Dashboard", "Planner", "InputError", "DesignWarning")


def signature(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    required = [p.name for p in parameters if p.default is p.empty and p.kind is not p.VAR_KEYWORD]
    yield f"{name} requires ({', '.join(required)})"
    for place, p in enumerate(parameters):
        position = f"at {place}" if p.kind is p.POSITIONAL_OR_KEYWORD else "by keyword"
        yield f"{name} takes {p.name} {position}" + ("" if p.default is p.empty else f" = {p.default!r}")


def names():
    for prefix, module in (
        ("", cs),
        ("examples.", cs.examples),
        ("plots.", cs.plots),
        ("dashboards.", cs.dashboards),
    ):
        for short in module.__all__:
            name, thing = prefix + short, getattr(module, short)
            yield name
            if callable(thing) and short not in RESULTS:
                yield from signature(name, thing)
            ours = [
                base
                for base in getattr(thing, "__mro__", ())
                if base.__module__.startswith("commensurate_ssd")
            ]
            members = {member for base in ours for member in (*vars(base), *inspect.get_annotations(base))}
            for member in (member for member in members if not member.startswith("_")):
                yield f"{name}.{member}"
                if inspect.isfunction(method := getattr(thing, member, None)):
                    yield from signature(f"{name}.{member}", method)


def flags():
    for command, parser in build_parser()._subparsers._group_actions[0].choices.items():
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                yield f"commensurate-ssd {command} {flag}"
                yield from (f"commensurate-ssd {command} {flag} {choice}" for choice in action.choices or ())


def keys(name, data):
    if isinstance(data, list) and data:
        yield from keys(name, data[0])
    elif isinstance(data, dict):
        for key, value in data.items():
            yield f"json {data.get('type', name)}.{key}"
            yield from keys(f"{name}.{key}", value) if key != "defaults" else ()


def json_keys():
    design, plan = cs.sample_size(PRIOR, CRITERIA["ACC"], KNOWN), str(DATA / "plan_v1.json")
    yield from keys("Reestimate", cs.reestimate(design, estimate=0, n_a=5, n_b=5).to_dict())
    yield from keys("Sources", PRIOR.sources.to_dict())
    for criterion, outcome in [(c, KNOWN) for c in CRITERIA.values()] + [
        (CRITERIA["ACC"], o) for o in OUTCOMES.values()
    ]:
        yield from keys("Design", cs.evaluate(PRIOR, criterion, outcome, n_a=5, n_b=5).to_dict())
    for command in (
        "compare",
        "leave-one-out",
        "sweep w=0.1",
        "operating",
        "simulate --trials 9",
        "analyse --estimate 0 --se 1",
    ):
        name, *rest = command.split()
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            main([name, plan, *rest, "--json"])
        yield from keys(name, json.loads(printed.getvalue()))


def interface():
    return {*names(), *flags(), *json_keys()}


def relaxed(line, now):
    """Whether a recorded line has gone only because a required argument became optional."""
    name, found, required = line.partition(" requires (")
    if found:
        lines = (one.partition("(")[2] for one in now if one.startswith(name + found))
        return any(set(re.findall(r"\w+", one)) <= set(re.findall(r"\w+", required)) for one in lines)
    return " takes " in line and any(one.startswith(f"{line} = ") for one in now)


def test_the_interface_is_as_recorded():
    recorded, now = set(RECORD.read_text(encoding="utf-8").splitlines()), interface()
    assert not [line for line in recorded - now if not relaxed(line, now)], "these promises are broken"
    assert not now - recorded, "record these additions with: python tests/test_interface.py"


def test_every_public_name_is_documented():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    for name in cs.__all__:
        assert re.search(rf"(:: |\.){name}\b", page), name
        assert inspect.ismodule(thing := getattr(cs, name)) or thing.__doc__, name


def test_no_module_imports_another_s_private_name():
    for path in (ROOT / "commensurate_ssd").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not any(re.match("_[a-zA-Z]", alias.name) for alias in node.names), path


if __name__ == "__main__":
    warnings.simplefilter("ignore", cs.DesignWarning)
    old = RECORD.read_text(encoding="utf-8").splitlines() if RECORD.exists() else []
    RECORD.write_text("\n".join(sorted({*old, *interface()})) + "\n", encoding="utf-8")
