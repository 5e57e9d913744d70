"""Draws the README's picture: the fronts of the default and of its peers, at equal budgets."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

import motk

from .coupled_peers import with_pygmo, with_pymoo
from .coupled_problems import Picture
from .quality.cases import Array, Case, pymoo_problem
from .quality.contestants import AUTO, VARIANTS
from .quality.peers import PEERS, SPECIALISTS
from .quality.regimes import bowls
from .quality.runs import Fronts, nondominated, run

SEEDS = 1, 2, 3
CONTESTANTS = {
    "motk": VARIANTS[AUTO],
    "Optuna's TPE": SPECIALISTS["optuna-tpe"],
    "pymoo's NSGA-II": PEERS["pymoo-nsga2"],
    "pygmo's NSGA-II": PEERS["pygmo-nsga2"],
}
STYLES = {
    "motk": ("#0072b2", "o"),
    "Optuna's TPE": ("#d55e00", "^"),
    "pymoo's NSGA-II": ("#009e73", "s"),
    "pygmo's NSGA-II": ("#9a6fb0", "D"),
}


def _black_box(case: Case) -> Fronts:
    return {
        name: [run(contestant, case, seed)[case.budgets[0]] for seed in SEEDS]
        for name, contestant in CONTESTANTS.items()
    }


def panels() -> Iterator[tuple[str, tuple[str, str], Fronts]]:
    """Yield a title, the names of the objectives, and the fronts."""
    beam = Case("", "", (150,), lambda: pymoo_problem("welded_beam"))
    yield "A welded beam\n4 constraints, 150 evaluations", ("cost", "deflection"), _black_box(beam)
    rotated = _black_box(Case("", "", (600,), lambda: bowls(10, 100)))
    yield "Two rotated ellipsoids\n10 variables, 600 evaluations", ("first", "second"), rotated
    picture, budget = Picture(), 2000
    fronts = {
        "motk": [motk.optimize(picture, max_evaluations=budget, seed=s).F for s in SEEDS],
        "pymoo's NSGA-II": [with_pymoo(picture, budget, seed) for seed in SEEDS],
        "pygmo's NSGA-II": [nondominated(with_pygmo(picture, budget, seed)) for seed in SEEDS],
    }
    title = "Denoising, as a gray box\n1,024 variables, 2,000 evaluations"
    yield title, ("misfit", "roughness"), fronts


def median_fronts(fronts: Fronts) -> Iterator[tuple[str, Array]]:
    """Yield each contestant's run of median hypervolume."""
    volumes = motk.indicators.compare(*(F for runs in fronts.values() for F in runs))
    for (name, runs), own in zip(
        fronts.items(), np.reshape(volumes, (-1, len(SEEDS))), strict=True
    ):
        yield name, runs[own.argsort()[len(SEEDS) // 2]]


def main() -> None:
    """Run all, and draw."""
    figure = Figure(figsize=(10, 3.1), layout="constrained")
    for ax, (title, labels, fronts) in zip(figure.subplots(1, 3), panels(), strict=True):
        for name, F in median_fronts(fronts):
            colour, marker = STYLES[name]
            ax.scatter(*F.T, s=11, c=colour, marker=marker, label=name, zorder=2 + (name == "motk"))
        ax.set(xlabel=labels[0], ylabel=labels[1])
        ax.set_title(title, fontsize=10)
        ax.spines[["top", "right"]].set_visible(False)
    legend = figure.axes[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=4, frameon=False, markerscale=1.6)
    figure.savefig("docs/images/peers.png", dpi=100)


if __name__ == "__main__":
    main()
