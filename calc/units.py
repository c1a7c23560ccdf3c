"""Units as crews write them, and their conversion to SI."""

import difflib
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import lru_cache
from typing import Annotated, Any


class UnitError(ValueError):
    """A quantity or unit cannot be read, or does not fit where it was given."""


class Dimension(StrEnum):
    TIME = "time"
    LENGTH = "length"
    AREA = "area"
    VOLUME = "volume"
    MASS = "mass"
    TEMPERATURE = "temperature"
    PRESSURE = "pressure"
    FLOW = "flow"
    MASS_FLOW = "mass flow"
    VELOCITY = "velocity"
    FRACTION = "fraction"
    ANGLE = "angle"
    MOLAR_MASS = "molar mass"
    CURRENT = "current"
    VOLTAGE = "voltage"
    NUMBER = "number"


class Basis(StrEnum):
    """What a unit's name says beyond its size."""

    STANDARD = "standard"
    DRY = "dry standard"
    ACTUAL = "actual"
    ABSOLUTE = "absolute"
    GAUGE = "gauge"
    BY_MASS = "by mass"


@dataclass(frozen=True, slots=True)
class Conditions:
    """The temperature (K) and absolute pressure (Pa) that a gas volume refers to."""

    temperature: float
    pressure: float

    def factor_to(self, other: "Conditions") -> float:
        """What an ideal gas's volume is multiplied by on going from here to `other`.

        >>> round(NORMAL.factor_to(STANDARDS["epa"]), 5)
        1.07322
        """
        return other.temperature / self.temperature * self.pressure / other.pressure

    def matches(self, other: "Conditions") -> bool:
        """True when the two differ by no more than makers' rounding (273.0 K, 14.7 psia)."""
        return (
            abs(self.temperature - other.temperature) <= 0.2
            and abs(self.pressure - other.pressure) <= 50
        )

    def __str__(self) -> str:
        return f"{self.temperature - 273.15:.4g} degC, {self.pressure / 1000:.6g} kPa"


NORMAL = Conditions(273.15, 101325.0)
STANDARDS = {
    "epa": Conditions(293.15, 101325.0),
    "scaqmd": Conditions((60 + 459.67) / 1.8, 101325.0),
    "astm": Conditions(298.0, 101300.0),
}


@dataclass(frozen=True, slots=True)
class Unit:
    symbol: str
    dimension: Dimension
    scale: float
    offset: float = 0.0
    basis: Basis | None = None
    conditions: Conditions | None = None  # set where the name fixes them, as Nm3/h does

    def to_si(self, number: float) -> float:
        return (number + self.offset) * self.scale

    def from_si(self, value: float) -> float:
        return value / self.scale - self.offset

    def show(self, value: float, digits: int = 4) -> str:
        """An SI value as text in this unit.

        >>> find_unit("L/min").show(0.01)
        '600 L/min'
        """
        return f"{significant(self.from_si(value), digits)} {self.symbol}"

    def at(self, conditions: Conditions) -> "Unit":
        """This flow unit, scaled so that `to_si` gives a standard flow at `conditions`.

        >>> round(find_unit("ln/min").at(STANDARDS["epa"]).to_si(60_000), 5)
        1.07322
        """
        if self.basis is Basis.ACTUAL:
            raise UnitError(f"{self.symbol} is an actual flow; a flow at {conditions} is needed")
        if self.conditions is None:
            return self
        return replace(self, scale=self.scale * self.conditions.factor_to(conditions))


@dataclass(frozen=True, slots=True)
class Quantity:
    """A number with the unit that it was written in."""

    number: float
    unit: Unit

    @property
    def si(self) -> float:
        return self.unit.to_si(self.number)


def significant(number: float, digits: int = 4) -> str:
    """A number rounded for people, never in exponent form at everyday sizes.

    >>> significant(123456.7), significant(0.012345, 2)
    ('123500', '0.012')
    """
    return f"{float(f'{number:.{digits}g}'):.12g}"


_FOOT = 0.3048
_CUBIC_FOOT = _FOOT**3
_POUND = 0.45359237
_PSI = _POUND * 9.80665 / 0.0254**2
_LPM = 1e-3 / 60

# Each entry is the spellings of one unit, the usual one first, and its size in SI.
_PLAIN: dict[Dimension, dict[str, float]] = {
    Dimension.TIME: {
        "s|sec|second|seconds": 1,
        "ms": 1e-3,
        "min|minute|minutes": 60,
        "h|hr|hour|hours": 3600,
        "d|day|days": 86400,
    },
    Dimension.LENGTH: {"m": 1, "cm": 1e-2, "mm": 1e-3, "ft|feet": _FOOT, "in|inch|inches": 0.0254},
    Dimension.AREA: {"m2": 1, "cm2": 1e-4, "ft2|sqft": _FOOT**2, "in2|sqin": 0.0254**2},
    Dimension.VOLUME: {"m3": 1, "L": 1e-3, "mL|cc|cm3": 1e-6, "ft3|cf|cuft|acf|dcf": _CUBIC_FOOT},
    Dimension.MASS: {"kg": 1, "g": 1e-3, "mg": 1e-6, "lb": _POUND},
    Dimension.TEMPERATURE: {"K|degK": 1, "degR|R": 1 / 1.8},
    Dimension.PRESSURE: {
        "Pa": 1,
        "hPa": 100,
        "kPa": 1e3,
        "MPa": 1e6,
        "mbar|mb": 100,
        "bar": 1e5,
        "atm": 101325,
        "psi": _PSI,
        'inH2O|inwc|inwg|iwc|iwg|"H2O|"wc': 249.089,
        "mmH2O|mmwc": 9.80665,
        "cmH2O": 98.0665,
        "mH2O": 9806.65,
        'inHg|"Hg': 3386.39,
        "mmHg": 133.322387415,
        "torr": 101325 / 760,
    },
    Dimension.FLOW: {
        "m3/s": 1,
        "m3/min": 1 / 60,
        "m3/h|m3/hr": 1 / 3600,
        "L/s": 1e-3,
        "L/min|lpm": _LPM,
        "L/h|L/hr|lph": 1e-3 / 3600,
        "mL/s": 1e-6,
        "mL/min|cc/min|cm3/min|ccm": _LPM / 1000,
        "ft3/s|cfs": _CUBIC_FOOT,
        "ft3/min|cfm": _CUBIC_FOOT / 60,
        "ft3/h|ft3/hr|cfh": _CUBIC_FOOT / 3600,
    },
    Dimension.MASS_FLOW: {
        "kg/s": 1,
        "kg/min": 1 / 60,
        "kg/h|kg/hr": 1 / 3600,
        "g/s": 1e-3,
        "g/min": 1e-3 / 60,
        "g/h|g/hr": 1e-3 / 3600,
        "lb/min": _POUND / 60,
        "lb/h|lb/hr": _POUND / 3600,
    },
    Dimension.VELOCITY: {"m/s": 1, "m/min": 1 / 60, "ft/s|fps": _FOOT, "ft/min|fpm": _FOOT / 60},
    Dimension.FRACTION: {
        "mol/mol|fraction": 1,
        "%|percent|vol%|%vol|%v/v": 1e-2,
        "ppm|ppmv|umol/mol": 1e-6,
        "ppb|ppbv": 1e-9,
        "ppt|pptv": 1e-12,
    },
    Dimension.ANGLE: {"rad": 1, "deg|degrees": math.pi / 180},
    Dimension.MOLAR_MASS: {"kg/mol": 1, "g/mol|lb/lbmol": 1e-3},
    Dimension.CURRENT: {"A": 1, "mA": 1e-3},
    Dimension.VOLTAGE: {"V": 1, "mV": 1e-3},
    Dimension.NUMBER: {"1|count|counts|pulses": 1},
}

# Units whose name also says a basis or conditions: spellings, and the plain unit of the same size.
_QUALIFIED: dict[tuple[Basis, Conditions | None], dict[str, str]] = {
    (Basis.STANDARD, None): {
        "SLPM|slm|sL/min": "L/min",
        "SLPH|sL/h": "L/h",
        "sccm|SmL/min": "mL/min",
        "scfm|wscfm": "ft3/min",
        "scfh|wscfh": "ft3/h",
        "scmm|Sm3/min": "m3/min",
        "scmh|Sm3/h|Sm3/hr": "m3/h",
    },
    (Basis.STANDARD, NORMAL): {
        "Nm3/h|Nm3/hr|m3n/h": "m3/h",
        "Nm3/min|m3n/min": "m3/min",
        "Nm3/s": "m3/s",
        "NL/min|NLPM|ln/min": "L/min",
        "NL/h|NLPH|ln/h": "L/h",
        "NmL/min|nccm|mln/min": "mL/min",
    },
    (Basis.STANDARD, STANDARDS["epa"]): {
        "ls/min": "L/min",
        "ls/h": "L/h",
        "mls/min": "mL/min",
        "m3s/h": "m3/h",
        "m3s/min": "m3/min",
    },
    (Basis.DRY, None): {"dscfm": "ft3/min", "dscfh": "ft3/h", "dscmm": "m3/min", "dscmh": "m3/h"},
    (Basis.ACTUAL, None): {
        "acfm": "ft3/min",
        "acfh": "ft3/h",
        "acmm|am3/min": "m3/min",
        "acmh|am3/h": "m3/h",
        "ALPM": "L/min",
    },
    (Basis.ABSOLUTE, None): {"psia": "psi", "bara": "bar", "kPaa": "kPa"},
    (Basis.GAUGE, None): {"psig|psid": "psi", "barg": "bar", "kPag": "kPa"},
    (Basis.BY_MASS, None): {
        "kg/kg": "mol/mol",
        "%wt|wt%|%mass": "%",
        "ppmw|ppm-mass": "ppm",
        "ppbw|ppb-mass": "ppb",
        "pptw|ppt-mass": "ppt",
    },
}


_NARROW = {0xFEE0 + code: code for code in range(0x21, 0x7F)} | {0x2212: ord("-")}
_SIGNS = str.maketrans(
    dict.fromkeys("°º˚", "deg")
    | {"℃": "degC", "℉": "degF"}
    | dict(zip("²³₂µμ“”", '232uu""', strict=True))
)


def plain_text(text: str) -> str:
    """`text` with single ordinary spaces, and ASCII for its full-width signs and minus signs."""
    return " ".join(text.translate(_NARROW).split())


def _key(spelling: str) -> str:
    text = plain_text(spelling).translate(_SIGNS)
    return re.sub(r"[\s.^]", "", text).casefold()


def _build_table() -> dict[str, Unit]:
    table: dict[str, Unit] = {}

    def add(spellings: str, unit: Unit) -> None:
        names = spellings.split("|")
        table.update(dict.fromkeys(map(_key, names), replace(unit, symbol=names[0])))

    for dimension, sizes in _PLAIN.items():
        for spellings, scale in sizes.items():
            add(spellings, Unit("", dimension, scale))
    add("degC|C", Unit("", Dimension.TEMPERATURE, 1, 273.15))
    add("degF|F", Unit("", Dimension.TEMPERATURE, 1 / 1.8, 459.67))
    for (basis, conditions), names in _QUALIFIED.items():
        for spellings, plain in names.items():
            add(spellings, replace(table[_key(plain)], basis=basis, conditions=conditions))
    return table


_UNITS = _build_table()
# Letter case is ignored, except where it changes the meaning.
_OTHER_PREFIX = {"mPa", "Mg", "Mm", "MV", "MA"}


@lru_cache(maxsize=512)
def find_unit(text: str, dimension: Dimension | None = None) -> Unit:
    """The unit that `text` names.

    >>> find_unit("in. w.c.").symbol
    'inH2O'
    """
    unit = None if plain_text(text) in _OTHER_PREFIX else _UNITS.get(_key(text))
    if unit is not None and dimension in (None, unit.dimension):
        return unit
    fitting = {key: u.symbol for key, u in _UNITS.items() if dimension in (None, u.dimension)}
    near = [] if unit else difflib.get_close_matches(_key(text), fitting, n=1)
    hint = (
        f"did you mean {fitting[near[0]]}?"
        if near
        else f"use one such as {', '.join(list(dict.fromkeys(fitting.values()))[:5])}"
    )
    if unit is None:
        raise UnitError(f"unknown unit {text!r}; {hint}")
    raise UnitError(f"{text!r} is a unit of {unit.dimension}, not of {dimension}; {hint}")


def with_basis(unit: Unit, basis: Basis) -> Unit:
    """The flow unit of the same size that may label a flow on `basis`.

    >>> with_basis(find_unit("dscfm"), Basis.ACTUAL).symbol
    'acfm'
    """
    if unit.basis in (None, basis) or (unit.conditions and basis is Basis.DRY):
        return unit
    siblings = {
        other.basis: other
        for other in _UNITS.values()
        if (other.dimension, other.scale, other.conditions) == (unit.dimension, unit.scale, None)
    }
    return siblings.get(basis, siblings[None])


_PLAIN_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:([.,\s'’])\d{3})(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
QUANTITY = re.compile(r"([-+]?[.,]?\d(?:[.,\s'’]?\d)*\.?(?:[eE][-+]?\d+)?) ?([^\d\s,.].*)")


class AmbiguousNumber(UnitError):
    """A number such as 1,500, whose decimal mark is not known."""


def parse_number(text: str, mark: str | None = None) -> float:
    """A number in any locale. The decimal `mark` is needed only for the likes of 1,500.

    >>> parse_number("1.234,5"), parse_number("0,505"), parse_number("1,500", ".")
    (1234.5, 0.505, 1500.0)
    """
    plain = text.strip() if text.isascii() else plain_text(text)
    if len(plain) < 40 and (grouped := _GROUPED.fullmatch(plain)):
        separator = grouped[1]
        could_be_decimal = separator in ".," and plain.count(separator) == 1 and not grouped[2]
        if could_be_decimal and mark is None:
            raise AmbiguousNumber(f"{plain!r} could hold a decimal mark or a thousands separator")
        if not (could_be_decimal and separator == mark):
            plain = plain.replace(separator, "")
    plain = plain.replace(",", ".")
    if len(plain) >= 40 or not _PLAIN_NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
        raise UnitError(f"{text.strip()[:60]!r} is not a number")
    return float(plain)


def typed_number(text: str, mark: str | None = None) -> float:
    """A number that stands alone: 1.500 is one and a half, and 1,500 needs its `mark`."""
    try:
        return parse_number(text, mark if "," in plain_text(text) else ".")
    except AmbiguousNumber as doubt:
        decimal, whole = parse_number(text, ","), parse_number(text, ".")
        raise AmbiguousNumber(f"{doubt}; write {decimal:g} or {whole:g}") from None


def parse_quantity(
    text: object, dimension: Dimension | None = None, mark: str | None = None
) -> Quantity:
    """A quantity such as "99.5 %" or "99,5 %".

    >>> parse_quantity("10 min").si
    600.0
    """
    short = plain_text(text) if isinstance(text, str) and len(text) < 100 else ""
    number = None
    if match := QUANTITY.fullmatch(short):
        try:
            number = typed_number(match[1], mark)
        except AmbiguousNumber:
            raise
        except UnitError:
            pass
    if match is None or number is None:
        example = next(u.symbol for u in _UNITS.values() if dimension in (None, u.dimension))
        if dimension is Dimension.FRACTION:
            example = "%"
        raise UnitError(f'{text!r} is not a number with a unit; write it like "1.5 {example}"')
    return Quantity(number, find_unit(match[2], dimension))


def parse_conditions(text: object) -> Conditions:
    """A named standard, or a pair such as "0 degC, 1 atm".

    >>> parse_conditions("0 degC, 1 atm")
    Conditions(temperature=273.15, pressure=101325.0)
    """
    if isinstance(text, str) and text.strip().lower() in STANDARDS:
        return STANDARDS[text.strip().lower()]
    parts = re.split(r"(?<!\d),|;", plain_text(text)) if isinstance(text, str) else []
    if len(parts) != 2:
        raise UnitError(f'{text!r} is not one of {", ".join(STANDARDS)} or like "0 degC, 1 atm"')
    temperature = parse_quantity(parts[0], Dimension.TEMPERATURE, ",").si
    for mark in ".,":  # 101,325 fits in only one way, be it Pa or kPa
        pressure = parse_quantity(parts[1], Dimension.PRESSURE, mark).si
        if 250 <= temperature <= 320 and 80e3 <= pressure <= 120e3:
            return Conditions(temperature, pressure)
    raise UnitError(f"{text!r} is far from any reference conditions in use; check its units")


@dataclass(frozen=True)
class Written:
    """Marks a settings field that a station file writes as text, and names its parser."""

    parse: Callable[[Any], Any]

    def __get_pydantic_core_schema__(self, source: object, handler: object) -> dict[str, Any]:
        # Spelled out as data, so that settings are plain dataclasses that import no validator.
        return {"type": "function-plain", "function": {"type": "no-info", "function": self.parse}}


def written(dimension: Dimension, low: float = -math.inf, high: float = math.inf) -> Written:
    """Marks a float field written as a quantity, whose SI value lies from `low` to `high`."""

    def parse(text: object) -> float:
        quantity = parse_quantity(text, dimension)
        unit = quantity.unit
        if unit.conditions or unit.basis is Basis.BY_MASS:
            raise UnitError(f"{unit.symbol} implies a basis that does not apply here")
        if quantity.si < low:
            raise UnitError(f"{text!r} is too small; the least is {unit.show(low)}")
        if quantity.si > high:
            raise UnitError(f"{text!r} is too large; the most is {unit.show(high)}")
        return quantity.si

    return Written(parse)


def _parse_unit(text: object, dimension: Dimension | None = None) -> Unit:
    if not isinstance(text, str):
        raise UnitError(f"{text!r} is not a unit; write its name in quotes")
    return find_unit(text, dimension)


Duration = Annotated[float, written(Dimension.TIME, low=0)]
Interval = Annotated[float, written(Dimension.TIME, low=0.001, high=86400)]
Share = Annotated[float, written(Dimension.FRACTION, low=0, high=1)]
Length = Annotated[float, written(Dimension.LENGTH, low=1e-4, high=100)]
MolarMass = Annotated[float, written(Dimension.MOLAR_MASS, low=0.002, high=0.5)]
AnyUnit = Annotated[Unit, Written(_parse_unit)]
FlowUnit = Annotated[Unit, Written(lambda text: _parse_unit(text, Dimension.FLOW))]
AnyQuantity = Annotated[Quantity, Written(parse_quantity)]
Flow = Annotated[Quantity, Written(lambda text: parse_quantity(text, Dimension.FLOW))]
Reference = Annotated[Conditions, Written(parse_conditions)]
