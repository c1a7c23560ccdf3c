"""Gases by the names that people and instruments give them."""

import re

_FORMULAS = {
    "propane": "c3h8",
    "ethane": "c2h6",
    "methane": "ch4",
    "hydrogen": "h2",
    "helium": "he",
    "nitrogen": "n2",
    "argon": "ar",
    "carbonmonoxide": "co",
    "carbondioxide": "co2",
    "nitrousoxide": "n2o",
    "sulfurhexafluoride": "sf6",
    "sulphurhexafluoride": "sf6",
}


def same_gas(first: str, second: str) -> bool:
    """
    >>> same_gas("Propane", "C3H8"), same_gas("propane", "N2")
    (True, False)
    """
    keys = [re.sub(r"[\s_-]", "", name).casefold() for name in (first, second)]
    return _FORMULAS.get(keys[0], keys[0]) == _FORMULAS.get(keys[1], keys[1])
