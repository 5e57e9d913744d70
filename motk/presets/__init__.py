"""The published algorithms and the default, each a choice of parts."""

from motk.builder import Preset
from motk.presets.auto import auto
from motk.presets.mamalgam import mamalgam_x, mamalgam_x_plus, sdr_avs_midea
from motk.presets.mo_gomea import mo_gomea
from motk.presets.mo_rv_gomea import mo_rv_gomea
from motk.presets.mohboa import mohboa, umda
from motk.presets.nsga_ii import nsga_ii

PRESETS: dict[str, Preset] = {
    "auto": auto,
    "mamalgam-x": mamalgam_x,
    "mamalgam-x+": mamalgam_x_plus,
    "sdr-avs-midea": sdr_avs_midea,
    "mo-rv-gomea": mo_rv_gomea,
    "mo-gomea": mo_gomea,
    "nsga-ii": nsga_ii,
    "mohboa": mohboa,
    "umda": umda,
}
