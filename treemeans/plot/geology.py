"""The geological time scale: the International Chronostratigraphic Chart, version 2024/12 (stratigraphy.org).

Each rank lists its units from the youngest, with the age of each one's base in Ma. A unit ends at the base before it.
"""

from functools import cache
from typing import NamedTuple

_RANKS = {
    "era": """Cenozoic 66, Mesozoic 251.902, Paleozoic 538.8, Neoproterozoic 1000, Mesoproterozoic 1600,
        Paleoproterozoic 2500, Archean 4031, Hadean 4567""",
    "period": """Quaternary 2.58, Neogene 23.04, Paleogene 66, Cretaceous 143.1, Jurassic 201.4, Triassic 251.902,
        Permian 298.9, Carboniferous 358.86, Devonian 419.62, Silurian 443.1, Ordovician 486.85, Cambrian 538.8,
        Ediacaran 635, Cryogenian 720, Tonian 1000, Stenian 1200, Ectasian 1400, Calymmian 1600, Statherian 1800,
        Orosirian 2050, Rhyacian 2300, Siderian 2500""",
    "epoch": """Holocene 0.0117, Pleistocene 2.58, Pliocene 5.333, Miocene 23.04, Oligocene 33.9, Eocene 56,
        Paleocene 66, Late 100.5, Early 143.1, Late 161.5, Middle 174.7, Early 201.4, Late 237, Middle 246.7,
        Early 251.902, Lopingian 259.51, Guadalupian 274.4, Cisuralian 298.9, Pennsylvanian 323.4,
        Mississippian 358.86, Late 382.31, Middle 393.47, Early 419.62, Pridoli 422.7, Ludlow 426.7, Wenlock 432.9,
        Llandovery 443.1, Late 458.2, Middle 471.3, Early 486.85, Furongian 497, Miaolingian 506.5, Series 2 521,
        Terreneuvian 538.8""",
    # The Pridoli has no stages, and stands for itself.
    "stage": """Meghalayan 0.0042, Northgrippian 0.0082, Greenlandian 0.0117, Late 0.129, Chibanian 0.774,
        Calabrian 1.8, Gelasian 2.58, Piacenzian 3.6, Zanclean 5.333, Messinian 7.246, Tortonian 11.63,
        Serravallian 13.82, Langhian 15.98, Burdigalian 20.45, Aquitanian 23.04, Chattian 27.3, Rupelian 33.9,
        Priabonian 37.71, Bartonian 41.03, Lutetian 48.07, Ypresian 56, Thanetian 59.24, Selandian 61.66, Danian 66,
        Maastrichtian 72.2, Campanian 83.6, Santonian 85.7, Coniacian 89.8, Turonian 93.9, Cenomanian 100.5,
        Albian 113.2, Aptian 121.4, Barremian 125.77, Hauterivian 132.6, Valanginian 137.05, Berriasian 143.1,
        Tithonian 149.2, Kimmeridgian 154.8, Oxfordian 161.5, Callovian 165.3, Bathonian 168.2, Bajocian 170.9,
        Aalenian 174.7, Toarcian 184.2, Pliensbachian 192.9, Sinemurian 199.5, Hettangian 201.4, Rhaetian 205.7,
        Norian 227.3, Carnian 237, Ladinian 241.464, Anisian 246.7, Olenekian 249.9, Induan 251.902,
        Changhsingian 254.14, Wuchiapingian 259.51, Capitanian 264.28, Wordian 266.9, Roadian 274.4, Kungurian 283.3,
        Artinskian 290.1, Sakmarian 293.52, Asselian 298.9, Gzhelian 303.7, Kasimovian 307, Moscovian 315.2,
        Bashkirian 323.4, Serpukhovian 330.3, Visean 346.7, Tournaisian 358.86, Famennian 372.15, Frasnian 382.31,
        Givetian 387.95, Eifelian 393.47, Emsian 410.62, Pragian 413.02, Lochkovian 419.62, Pridoli 422.7,
        Ludfordian 425, Gorstian 426.7, Homerian 430.6, Sheinwoodian 432.9, Telychian 438.6, Aeronian 440.5,
        Rhuddanian 443.1, Hirnantian 445.2, Katian 452.8, Sandbian 458.2, Darriwilian 469.4, Dapingian 471.3,
        Floian 477.1, Tremadocian 486.85, Stage 10 491, Jiangshanian 494.2, Paibian 497, Guzhangian 500.5,
        Drumian 504.5, Wuliuan 506.5, Stage 4 514.5, Stage 3 521, Stage 2 529, Fortunian 538.8""",
}
# The chart's colours, in the same order. Epochs and stages take that of their period.
_COLOURS = {
    "era": "f2f91d 67c5ca 99c08d feb342 fdb462 f74370 f0047f ae027e",
    "period": """f9f97f ffe619 fd9a52 7fc64e 34b2c9 812b92 f04028 67a599 cb8c37 b3e1b6 009270 7fa056
        fed96a fecc5c febf4e fed99a fdcc8a fdc07a f875a7 f76898 f75b89 f74f7c""",
}
# The geologists' symbols, for where there is no room for a name.
_SYMBOLS = {"Quaternary": "Q", "Neogene": "N", "Paleogene": "Pg", "Cretaceous": "K", "Jurassic": "J", "Triassic": "Tr"}
_SYMBOLS |= {"Permian": "P", "Carboniferous": "C", "Devonian": "D", "Silurian": "S", "Ordovician": "O"}
_SYMBOLS |= {"Cambrian": "Cm", "Cenozoic": "Cz", "Mesozoic": "Mz", "Paleozoic": "Pz"}
_SYMBOLS |= {"Early": "E", "Middle": "M", "Late": "L"}
# The ranks that an axis may show together, finest first, and the points that a unit of the finest needs on average.
_CHOICES = ((("stage", "epoch", "period"), 34), (("epoch", "period"), 20), (("period", "era"), 20), (("era",), 0))
# A rank is shown only if it reaches over this share of the axis. The Precambrian has no epochs.
_LEAST_REACH = 0.75


class Unit(NamedTuple):
    """A unit of time from its `top` back to its `base`, in Ma."""

    name: str
    top: float
    base: float
    colour: str

    def names(self) -> list[str]:
        """What to call it, from the longest."""
        cut = [f"{self.name[:letters]}." for letters in (5, 4, 3) if letters + 1 < len(self.name)]
        if self.name[-1].isdigit():
            return [self.name, self.name.split()[-1]]
        # Plei. and Plio. can be told apart, but not Pal. and Pal.
        cut = [] if self.name.startswith(("Paleop", "Mesop", "Neop")) else cut
        return [self.name, *cut, *filter(None, [_SYMBOLS.get(self.name)])]


@cache
def units(rank: str) -> list[Unit]:
    """The eras, periods, epochs or stages, from the youngest. The two oldest "eras" are eons."""
    names, ages = zip(*(entry.strip().rsplit(" ", 1) for entry in _RANKS[rank].split(",")), strict=True)
    bases = list(map(float, ages))
    if rank in _COLOURS:
        colours = [f"#{colour}" for colour in _COLOURS[rank].split()]
    else:
        colours = [next(period.colour for period in units("period") if period.base >= base) for base in bases]
    return list(map(Unit._make, zip(names, [0.0, *bases[:-1]], bases, colours, strict=True)))


def rows(youngest: float, oldest: float, points: float) -> list[list[Unit]]:
    """The units between two ages, cut to them, of the finest ranks that so many `points` can show. Finest first."""

    def within(rank: str) -> list[Unit]:
        found = (unit for unit in units(rank) if unit.base > youngest and unit.top < oldest)
        return [unit._replace(top=max(unit.top, youngest), base=min(unit.base, oldest)) for unit in found]

    for ranks, room in _CHOICES:
        finest = within(ranks[0])
        reaches = finest and finest[-1].base - youngest >= _LEAST_REACH * (oldest - youngest)
        if reaches and room * len(finest) <= points:
            return list(map(within, ranks))
    return list(filter(None, [within("era")]))
