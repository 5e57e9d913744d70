"""``motk solve``."""

import argparse
import contextlib
import signal
import sys
import threading
from collections.abc import Iterator

from motk._run.points import read_points
from motk.builder import Builder
from motk.cli import _outputs, _problems
from motk.cli._scripts import Scripts, names_script
from motk.optimizer import Optimizer
from motk.result import Result, is_saved_result

SUMMARY = "find the Pareto front of a problem, and write it as CSV and as a plot"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.usage = "%(prog)s PROBLEM [FILE ...] LIMIT [options]"
    parser.epilog = "example: motk solve zdt1 --max-evaluations 20000 -o front.csv --plot front.png"
    _add_problem(parser.add_argument_group("problem"))
    _add_limits(parser.add_argument_group("limits (one of the first three is required)"))
    _add_run(parser.add_argument_group("run"))
    _add_outputs(parser.add_argument_group("output"))


def _add_problem(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add("problem", metavar="PROBLEM", help="a name from 'motk list', an instance, or file.py:name")
    add("files", metavar="FILE", nargs="*", default=[], help="instances of maxcut or knapsack")
    add("-n", "--variables", type=int, metavar="N", help="the size of a built-in problem")
    add("--front", metavar="FILE", help="the known front of an instance, for --target-igd")


def _add_limits(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add("--max-evaluations", type=float, metavar="N", help="in all, over resumptions too")
    add("--max-seconds", type=float, metavar="S", help="in all, over resumptions too")
    add("--patience", type=float, metavar="N", help="stop after N evaluations without a gain")
    add("--target-igd", type=float, metavar="D", help="stop this near to the known front")


def _add_run(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add("-a", "--algorithm", default="auto", metavar="NAME", help="a preset, or file.py:name")
    add("--seed", type=int, metavar="N", help="the same seed gives the same result")
    add("--no-partial", dest="partial", action="store_false", help="treat it as a black box")
    add("--x0", metavar="FILE", help="start from the solutions in a CSV file or a saved result")
    add("--workers", type=int, default=1, metavar="N", help="processes; -1 for all cores")
    add("--asynchronous", action="store_true", help="give a free worker a new solution at once")
    add("--timeout", type=float, metavar="S", help="end an evaluation that takes longer")
    add("--on-error", choices=("raise", "skip"), default="raise", help="in an evaluation")
    add("--known", metavar="FILE", help="trusted solutions: a log, a CSV file or a saved result")
    add("--checkpoint", metavar="FILE", help="save the run here, and resume it if this exists")


def _add_outputs(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add("-o", "--output", default="-", metavar="FILE", help="the CSV (standard output)")
    add("--plot", metavar="FILE", help="a picture of the front: .png, .svg, .pdf")
    add("--save", metavar="FILE", help="the whole result, for motk.Result.load")
    add("--log", metavar="FILE", help="a CSV file to add each evaluation to")
    add("--progress", action=argparse.BooleanOptionalAction, help="the bar (on at a terminal)")
    add("--traceback", action="store_true", help="show an error in full")


def run(options: argparse.Namespace) -> None:
    """Solve the problem and write the result. What a broken-off run found is written too."""
    if options.max_evaluations is None and options.max_seconds is None and options.patience is None:
        raise ValueError("a run needs a limit: give --max-evaluations, --max-seconds or --patience")
    _outputs.check(options)
    report = sys.stderr if options.output == "-" else sys.stdout
    with _outputs.csv_alone(options):
        optimizer, n_starts = _optimizer(options)
    before = optimizer.n_evaluations
    try:
        with _outputs.csv_alone(options), _termination_as_interrupt():
            result = optimizer.run(
                max_evaluations=options.max_evaluations,
                max_seconds=options.max_seconds,
                target_igd=options.target_igd,
            )
    except BaseException:
        if optimizer.n_evaluations > before:
            with contextlib.suppress(Exception):  # The first error is the one to report.
                _outputs.write(optimizer.result(), optimizer.problem, options, n_starts)
        raise
    _outputs.write(result, optimizer.problem, options, n_starts)
    print(result, file=report)


def _optimizer(options: argparse.Namespace) -> tuple[Optimizer, int]:
    """Return it, and the number of starting points."""
    scripts = Scripts()
    problem = _problems.load(options, scripts)
    algorithm = options.algorithm
    if names_script(algorithm):
        algorithm = scripts.take(algorithm, "algorithm")
    x0 = options.x0
    if x0 is not None:
        x0 = Result.load(x0) if is_saved_result(x0) else read_points(x0, problem.space)
    n_starts = 0 if x0 is None else len(getattr(x0, "X", x0))
    _outputs.require_room(options, n_starts)
    optimizer = Optimizer(
        problem,
        algorithm.build() if isinstance(algorithm, Builder) else algorithm,
        seed=options.seed,
        partial=options.partial,
        x0=x0,
        workers=options.workers,
        checkpoint=options.checkpoint,
        progress=options.progress,
        asynchronous=options.asynchronous,
        timeout=options.timeout,
        on_error=options.on_error,
        log=options.log,
        known=options.known,
        patience=options.patience,
    )
    return optimizer, n_starts


@contextlib.contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Let a job scheduler's SIGTERM end the run as Ctrl-C does, with everything saved."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
