"""The published algorithms and the default, each a choice of parts.

A preset gets the problem's context, or None before there is a problem, and the user's choices,
which will override its own. With None it leaves out whatever depends on the problem. It returns
choices as the builder keeps them, and under "beside" the recipes of searches that run beside it.
"""

import difflib
from collections.abc import Callable

from motk.core.context import Context
from motk.core.recipe import Choices
from motk.presets.auto import auto
from motk.presets.mamalgam import mamalgam_x, mamalgam_x_plus, sdr_avs_midea
from motk.presets.mo_gomea import mo_gomea
from motk.presets.mo_rv_gomea import mo_rv_gomea
from motk.presets.mohboa import mohboa, umda
from motk.presets.nsga_ii import nsga_ii

Preset = Callable[[Context | None, Choices], Choices]

# Where a part has to give way, the first that fits takes its place.
PRESETS: dict[str, Preset] = {
    "auto": auto,
    "mo-rv-gomea": mo_rv_gomea,
    "mo-gomea": mo_gomea,
    "mamalgam-x": mamalgam_x,
    "mamalgam-x+": mamalgam_x_plus,
    "sdr-avs-midea": sdr_avs_midea,
    "nsga-ii": nsga_ii,
    "mohboa": mohboa,
    "umda": umda,
}


def preset_named(name: str) -> Preset:
    """Return a preset, or raise an error that suggests one."""
    if name not in PRESETS:
        close = difflib.get_close_matches(name.lower(), PRESETS, 1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise ValueError(f"there is no preset {name!r}.{hint} The presets: {', '.join(PRESETS)}")
    return PRESETS[name]
