"""Describes what the installed motk offers to programs, in a form that JSON can hold."""

import ast
import contextlib
import inspect
import io
import re
import sys
from importlib import import_module
from pathlib import Path

import numpy as np

import motk
from motk.cli import main

# Paths that the manual names, and that no `__all__` leads to.
DOCUMENTED = (
    "motk.cli.main",
    "motk.core.batch.Batch",
    "motk.core.sets.Sets",
    "motk.core.solutions.Solutions",
    "motk.core.spaces.Space",
    "motk.core.strategy.Strategy",
    "motk.problems.base.Problem",
    "motk.problems.graybox.GrayBoxProblem",
    "motk.problems.readers",
    "motk.selection.base.Selector",
    "motk.variation.base.Variator",
)
PROTOCOLS = ("__call__", "__contains__", "__getitem__", "__iter__", "__len__")
COMMANDS = ("", "solve", "list")


def resolve(path):
    """Return what `from module import name` gives for "module.name"."""
    module, _, name = path.rpartition(".")
    owner = import_module(module)
    return getattr(owner, name) if hasattr(owner, name) else import_module(path)


def _exports(module):
    for name in getattr(module, "__all__", ()):
        path = f"{module.__name__}.{name}"
        yield path
        if inspect.ismodule(value := resolve(path)):
            yield from _exports(value)


def _described(signature):
    return [
        " ".join([p.name, p.kind.name.lower()] + [repr(p.default)] * (p.default is not p.empty))
        for p in signature.parameters.values()
        if p.name not in ("self", "cls")
    ]


def _stub_constructor(cls):
    file = Path(getattr(sys.modules[cls.__module__], "__file__", ""))
    stub = file.parent / (file.name.split(".")[0] + ".pyi")
    for node in ast.parse(stub.read_text()).body if stub.exists() else ():
        if isinstance(node, ast.ClassDef) and node.name == cls.__name__:
            for method in node.body:
                if getattr(method, "name", None) in ("__init__", "__new__"):
                    for part in ast.walk(method.args):
                        if isinstance(part, ast.arg):
                            part.annotation = None
                    return eval(f"lambda {ast.unparse(method.args)}: None")
    return None


def parameters(value):
    """Return "name kind default" for each. A compiled constructor's are read from its stub."""
    if not inspect.isclass(value):
        return _described(inspect.signature(value))
    for owner in value.__mro__[:-1]:
        for name in ("__init__", "__new__"):
            if name in vars(owner) and inspect.isfunction(getattr(owner, name)):
                return parameters(getattr(owner, name))
        if (constructor := _stub_constructor(owner)) is not None:
            return parameters(constructor)
    return []


def members(cls, example):
    """Return the parameters of each method, and None for each attribute."""
    names = {
        name
        for name in (*dir(cls), *dir(cls if example is None else example))
        if not name.startswith("_")
    }
    found = dict.fromkeys(sorted(names | {name for name in PROTOCOLS if name in dir(cls)}))
    for name in names:
        member = getattr(cls, name, None)
        inherited = any(name in vars(base) for base in cls.__mro__ if base.__module__ == "builtins")
        if callable(member) and not inspect.isclass(member) and not inherited:
            found[name] = parameters(member)
    return found


def examples():
    """Return an instance of each class that needs arguments, to find its attributes on."""
    seen = []

    class Watcher(motk.Variator):
        def propose(self, batch):
            return

        def begin(self, generation):
            seen.extend([generation, generation.clusters[0], self.context, generation.population])
            super().begin(generation)

    problem = motk.FunctionProblem(lambda x: (x[0], 1 - x[0]), motk.Real([0, 0], 1), 2)
    optimizer = motk.Optimizer(problem, "nsga-ii", seed=1, callback=seen.append)
    seen += [problem, problem.space, optimizer, optimizer.run(max_evaluations=300)]
    watching = motk.Builder().variator(Watcher()).population(4).build()
    motk.optimize(problem, watching, max_evaluations=50, callback=lambda _: True)
    ones = np.ones((2, 3))
    seen += [
        watching,
        motk.Binary(3),
        motk.experiments.Runs((), ()),
        motk.problems.MaxCut(3, [[0, 1], [1, 2]], np.ones((2, 2))),
        motk.Integer([0], 3),
        motk.linkage.Fixed([[0]]),
        motk.linkage.Linkage([[0]]),
        motk.emitters.FrontStep("between"),
        motk.problems.Knapsack(ones, ones, [2, 2]),
    ]
    return {type(example): example for example in seen}


def _example(cls, known):
    with contextlib.suppress(TypeError, ValueError):
        return known[cls] if cls in known else cls()
    return None


def entry(path, known):
    """Describe one name. `known` is what `examples` returned."""
    value = resolve(path)
    if not callable(value):
        return {}
    if not inspect.isclass(value):
        return {"parameters": parameters(value)}
    bases = [base.__name__ for base in value.__mro__[1:] if base.__name__ in motk.__all__]
    found = members(value, _example(value, known))
    return {"parameters": parameters(value), "bases": bases, "members": found}


def printed(*words):
    """Return what the command prints."""
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main(words)
    return text.getvalue()


def flags(command):
    """Return the flags of a command, and whether each takes a value."""
    found = {}
    for line in re.findall(r"^  (-\S.*?)(?:  |$)", printed(*command.split(), "--help"), re.M):
        found |= dict.fromkeys(re.findall(r"(?:^|, )(-[\w-]+)", line), " " in line.split(", ")[-1])
    return found


def listed(topic):
    """Return the names that `motk list` shows."""
    return re.findall(r"^  (\S+)", printed("list", topic), re.M)


def views():
    """Return the attributes of what a Snapshot holds, whose classes have no public name."""
    snapshot = examples()[motk.Snapshot]
    held = {"clusters": snapshot.clusters[0], "populations": snapshot.populations[0]}
    return {key: list(members(type(view), view)) for key, view in held.items()}


def describe():
    """Return the whole record."""
    paths = {*DOCUMENTED, *_exports(motk), *_exports(resolve("motk.problems.readers"))}
    known = examples()
    return {
        "names": {path: entry(path, known) for path in sorted(paths)},
        "views": views(),
        "flags": {command: flags(command) for command in COMMANDS},
        "listed": {topic: listed(topic) for topic in ("presets", "problems")},
    }
