"""The ``motk`` command."""

import argparse
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import NoReturn

from motk._version import VERSION
from motk.cli import _list, _scripts, _solve

__all__ = ["main"]

_FAILED, _MISUSED, _INTERRUPTED = 1, 2, 130
_OWN_ERRORS = (ValueError, TypeError, RuntimeError, ImportError, MemoryError)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _say(f"error: {message} (see '{self.prog} --help')")
        sys.exit(_MISUSED)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or the process's own, and return its exit status."""
    options = _parse(sys.argv[1:] if argv is None else list(argv))
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            options.command(options)
        sys.stdout.flush()
    except KeyboardInterrupt:
        _say("interrupted")
        return _INTERRUPTED
    except Exception as error:
        if isinstance(error, BrokenPipeError) and _place_in_script(error) is None:
            # A reader such as `head` has seen enough. Python would try again at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        elif getattr(options, "traceback", False):
            traceback.print_exc()
        else:
            _say(" ".join([f"error: {_described(error)}", *getattr(error, "__notes__", ())]))
        return _FAILED
    return 0


def _parse(words: list[str]) -> argparse.Namespace:
    parser = _Parser(prog="motk", description="Multi-objective optimisation.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"motk {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="{solve,list}", required=True)
    for name, module in ("solve", _solve), ("list", _list):
        command = commands.add_parser(
            name, help=module.SUMMARY, description=module.SUMMARY, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(command=module.run)
        if words[:1] == [name]:  # Only a command's own parser lets files follow options.
            return command.parse_intermixed_args(words[1:])
    return parser.parse_args(words)


def _say(text: str) -> None:
    first, cause, rest = text.partition("The cause:\n")  # A traceback keeps its lines.
    print("motk:", *first.split(), *filter(None, [cause + rest]), file=sys.stderr)


def _described(error: Exception) -> str:
    place = _place_in_script(error)
    if place is None and isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if place is None and isinstance(error, (*_OWN_ERRORS, OSError)) and str(error):
        return str(error)
    return f"{place or ''}{type(error).__name__}: {error}"


def _place_in_script(error: Exception) -> str | None:
    """Return the last line of the user's script that the exception passed through."""
    places = [
        f"{frame.f_code.co_filename}, line {line}: "
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__") == _scripts.MODULE
    ]
    return places[-1] if places else None
