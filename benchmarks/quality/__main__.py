"""Compares the fronts of "auto" with those of its peers.

score     runs "auto", and compares it with the stored scores of the peers
peers     runs the peers and "auto", pools their fronts and stores the scores
ablation  runs "auto" without each of its emitters, against the stored scores

With --regimes, the cases have few evaluations, many variables or objectives, or wide barriers.
"""

import argparse
import re
from dataclasses import replace

from . import cache, race, report
from .cases import Case, tuning_cases
from .contestants import AUTO, VARIANTS
from .measure import Standing, load_standings, save_standings
from .regimes import regime_cases
from .runs import SEEDS

_LONGEST_ABLATION = 25_000  # evaluations


def _run(names: list[str], cases: list[Case], seeds: tuple[int, ...], resume: bool) -> None:
    jobs = [(case, name, seed) for name in names for case in cases for seed in seeds]
    if not resume:
        cache.forget(jobs)
    cache.fill(jobs)


def _shortened(case: Case) -> Case:
    return replace(case, budgets=tuple(b for b in case.budgets if b <= _LONGEST_ABLATION))


def _store(cases: list[Case]) -> None:
    standings = load_standings()
    for case in cases:
        for budget in case.budgets:
            own = cache.fronts_of(case, AUTO, budget)
            standings[f"{case.name}@{budget}"] = Standing.of(
                cache.load(case, budget), own, case.box
            )
    save_standings(standings)


def _outcomes(name: str, cases: list[Case], seeds: tuple[int, ...]) -> list[report.Outcome]:
    standings, outcomes = load_standings(), []
    for case in cases:
        for budget in case.budgets:
            if standing := standings.get(f"{case.name}@{budget}"):
                own = cache.fronts_of(case, name, budget, seeds)
                ratios = standing.distance_ratio(own), standing.volume_ratio(own)
                outcomes.append(report.Outcome(case, budget, standing.best_peer, *ratios))
    return outcomes


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("task", nargs="?", default="score", choices=["score", "peers", "ablation"])
    parser.add_argument("--cases", default="", help="a regular expression for their names")
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS, help="of motk's runs")
    parser.add_argument("--full", action="store_true", help="all 550 bbob-biobj problems")
    parser.add_argument("--regimes", action="store_true", help="the other set of cases")
    parser.add_argument("--all-seeds", action="store_true", help="for losing peers as well")
    parser.add_argument("--resume", action="store_true", help="keep motk's earlier runs")
    return parser.parse_args()


def main() -> None:
    """Do the task on the command line, and print its table."""
    arguments = _arguments()
    cases = regime_cases() if arguments.regimes else tuning_cases(arguments.full)
    cases = [case for case in cases if re.search(arguments.cases, case.name)]
    seeds = tuple(arguments.seeds)
    names = [name for name in VARIANTS if (name != AUTO) == (arguments.task == "ablation")]
    if arguments.task == "ablation":
        cases = [_shortened(case) for case in cases]
    _run(names, cases, seeds, arguments.resume)
    if arguments.task == "peers":
        usual = race.run_once if arguments.regimes else race.run_leaders
        (race.run_all if arguments.all_seeds else usual)(cases)
        _store(cases)
    if arguments.task == "ablation":
        print(report.table("variant", {name: _outcomes(name, cases, seeds) for name in names}))
    elif arguments.regimes:
        print(report.volumes(_outcomes(AUTO, cases, seeds)))
    else:
        outcomes = _outcomes(AUTO, cases, seeds)
        print(report.table("group", report.by_group(outcomes)), report.losses(outcomes), sep="\n\n")
        short = [f"{o.case.name} at {o.budget}: {o.volume:.2f}" for o in outcomes if o.volume < 0.9]
        print("\nbelow 90% of the best peer's hypervolume:", ", ".join(short) or "none")


if __name__ == "__main__":
    main()
