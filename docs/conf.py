"""Settings of the site, which `tox -e docs` builds."""

import ast
import inspect
import re
import sys
from pathlib import Path
from typing import Any

import motk

project = "motk"
release = motk.__version__
html_title = f"motk {release}"
html_theme = "furo"
html_show_copyright = False
html_static_path, html_css_files = ["site.css"], ["site.css"]
exclude_patterns = ["examples"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_heading_anchors = 3
smartquotes_action = "D"  # dashes only, since quotes often hold code
default_role = "py:obj"
add_module_names = False
toc_object_entries_show_parents = "hide"
autodoc_default_options = {"members": True}
autodoc_use_legacy_class_based = True  # The other fails on a class without a signature.
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give the types in words.
napoleon_google_docstring = napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]


def add_contents(app: Any, page: str, source: list[str]) -> None:
    """Make the site's menu from the tables of the index pages, which so stay plain Markdown."""
    if page.endswith("index"):
        pages = re.findall(r"^\| \[[^]]*\]\(([^)#]*)\.md\)", source[0], re.M)
        source[0] += "\n```{toctree}\n:hidden:\n\n" + "\n".join(dict.fromkeys(pages)) + "\n```\n"


def skip_repeats(app: Any, what: str, name: str, member: Any, skip: bool, options: Any) -> bool:
    """List a class that `motk` exports only there, and a method only where it is declared."""
    here = app.env.current_document
    if what == "module":
        return skip or vars(motk).get(name) is member
    owner = getattr(sys.modules[here.autodoc_module], here.autodoc_class)
    return skip or any(hasattr(base, name) for base in owner.__bases__)


def _stated_constructor(cls: type[Any]) -> ast.arguments | None:
    file = Path(sys.modules[cls.__module__].__file__ or "")
    stub = file.with_name(file.name.split(".")[0] + ".pyi")
    for node in ast.parse(stub.read_text(encoding="utf-8")).body if stub.exists() else ():
        if isinstance(node, ast.ClassDef) and node.name == cls.__name__:
            for method in node.body:
                if isinstance(method, ast.FunctionDef) and method.name in ("__init__", "__new__"):
                    return method.args
    return None


def sign_from_stub(app: Any, what: str, name: str, cls: Any, *_: Any) -> tuple[str, None] | None:
    """A compiled constructor has no signature at run time, so it is read from the stub."""
    for owner in cls.__mro__[:-1] if what == "class" else ():
        if inspect.isfunction(vars(owner).get("__init__")):
            break
        if arguments := _stated_constructor(owner):
            del arguments.args[0]
            for each in *arguments.args, *arguments.kwonlyargs:
                each.annotation = None
            return f"({ast.unparse(arguments)})", None
    return None


def name_base(app: Any, what: str, name: str, cls: Any, options: Any, lines: list[str]) -> None:
    """Say which of the listed classes a class derives from."""
    homes = [motk, *filter(inspect.ismodule, vars(motk).values())]
    for base in cls.__mro__[1:] if what == "class" else ():
        places = [each.__name__ for each in homes if base.__name__ in getattr(each, "__all__", ())]
        if places or base.__name__ in ("Strategy", "Space", "Sets"):
            lines += ["", f"Derives from `~{[*places, base.__module__][0]}.{base.__name__}`.", ""]
            return


def setup(app: Any) -> None:
    """Connect the functions above."""
    app.connect("source-read", add_contents)
    app.connect("autodoc-skip-member", skip_repeats)
    app.connect("autodoc-process-signature", sign_from_stub)
    app.connect("autodoc-process-docstring", name_base)
