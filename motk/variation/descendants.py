"""Turns conditional linkage into sets that can be copied from a donor."""

from itertools import chain, islice

from motk.core.sets import Sets

_MOST_DESCENDANTS = 100  # variables that join one set, which keeps a long chain linear in size


def with_descendants(sets: Sets, parents: Sets) -> Sets:
    """Return each set alone, and together with those that depend on it, directly or not.

    A set that came from a donor alone would leave its descendants with values that suited the old
    one. Parents come from earlier sets, so one pass from the last set to the first finds them all.
    """
    own = [members.tolist() for members in sets]
    below: dict[int, list[list[int]]] = {}  # for a variable, each dependent set's family
    found = {frozenset(members): members for members in own}
    for i in reversed(range(len(own))):
        lines = [line for variable in own[i] for line in below.get(variable, ())]
        most = len(own[i]) + _MOST_DESCENDANTS
        family = list(islice(dict.fromkeys(chain(own[i], *lines)), most))
        found.setdefault(frozenset(family), family)
        for parent in parents[i].tolist():
            below.setdefault(parent, []).append(family)
    return Sets(list(found.values()))
