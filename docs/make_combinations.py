"""Writes the table of what combines into builder.md: python docs/make_combinations.py"""

import re
from pathlib import Path
from typing import Any

import motk

PAGE = Path(__file__).parent / "recipes" / "builder.md"
TABLE = re.compile(r"(?<=<!-- make_combinations.py -->\n)(\|.*\n)*")
PROBLEMS: dict[str, motk.Problem] = {
    "R": motk.problems.ZDT1(4),
    "D": motk.problems.ZeromaxOnemax(4),
}
PROBLEMS["P"] = motk.Problem(motk.Permutation(4), 2)


def built_in(module: Any, base: type[Any]) -> list[Any]:
    classes = [getattr(module, name) for name in module.__all__]
    classes = [each for each in classes if issubclass(each, base) and each is not base]
    return [each([[0, 1], [1, 2]]) if each is motk.linkage.Fixed else each() for each in classes]


def starts(builder: motk.Builder, problem: motk.Problem, partial: bool) -> bool:
    try:
        motk.Optimizer(problem, builder.build(), partial=partial)
    except ValueError:
        return False
    return True


def cell(variator: motk.Variator, linkage: motk.LinkageModel | None) -> str:
    builder = motk.Builder().variator(variator).linkage(linkage)
    return ", ".join(
        kind if starts(builder, problem, False) else f"gray {kind}"
        for kind, problem in PROBLEMS.items()
        if starts(builder, problem, True)
    )


def page() -> str:
    """Return builder.md with a current table."""
    models = built_in(motk.linkage, motk.LinkageModel)
    rows = [["variator", "no linkage", *(type(model).__name__ for model in models)]]
    rows.append(["---"] * len(rows[0]))
    for variator in built_in(motk.variation, motk.Variator):
        rows.append([type(variator).__name__, *(cell(variator, each) for each in [None, *models])])
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return TABLE.sub(table, PAGE.read_text(encoding="utf-8"), count=1)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
