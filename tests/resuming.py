"""The other processes of test_resumption.py: ``resuming.py continue|kill FOLDER [N]``."""

import os
import random
import signal
import sys
import time
from pathlib import Path

from cases import CASES

from motk import optimizer
from motk._run import checkpoint

BUDGET = 600
KILLS = 20


def go_on(folder, n):
    """Take every case up to n evaluations, in every way of evaluating."""
    for case in CASES:
        for way, problem in case.problems().items():
            case.run(problem, n, checkpoint=folder / f"{case}-{way}")


def kill_after(seconds, case, problem, n, path):
    """Return whether the child had yet to reach n evaluations when it was killed."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        try:
            case.run(problem, n, checkpoint=path)
            os.write(writer, b"done")
            signal.pause()
        finally:
            sys.excepthook(*sys.exc_info())
            os._exit(1)
    time.sleep(seconds)
    os.kill(child, signal.SIGKILL)
    assert os.WIFSIGNALED(os.waitpid(child, 0)[1])
    os.close(writer)
    with open(reader, "rb") as pipe:
        return not pipe.read()


def kill(folder):
    """Kill each case at random moments, and print how many of them came in mid-run."""
    # Saving at every turn puts most of the time, and so of the kills, within a save.
    checkpoint._LEAST_INTERVAL, checkpoint._WORK_PER_SAVE, optimizer._SLICE = 0, 1, 0.001
    moments, early = random.Random(1), 0
    for i, case in enumerate(CASES):
        problems = case.problems()
        way = sorted(problems)[i % len(problems)]
        case.run(problems[way], BUDGET // 4)  # Children inherit what this imports.
        patience = 0.02
        for k in range(1, KILLS + 1):
            n, path = BUDGET * k // (KILLS + 1), folder / f"{case} {way}"
            cut_short = kill_after(moments.uniform(0, patience), case, problems[way], n, path)
            patience *= 1.2 if cut_short else 0.6  # Follows the speed of the machine.
            early += cut_short
            if k == KILLS // 2:  # However slow the machine, later kills hit a run under way.
                case.run(problems[way], n, checkpoint=path)
    print(early / len(CASES))


if __name__ == "__main__":
    if sys.argv[1] == "kill":
        kill(Path(sys.argv[2]))
    else:
        go_on(Path(sys.argv[2]), int(sys.argv[3]))
