"""What can be observed: the value columns of a data sheet, which are also a station's inputs."""

import math
from dataclasses import dataclass, replace

from calc.units import Basis, Conditions, Dimension, Unit, UnitError

WATER_DENSITY = 997.1  # kg/m³


@dataclass(frozen=True)
class Column:
    dimension: Dimension | None  # None: a number with no unit of ours, such as a peak area
    unit: str = ""  # that exports write
    low: float = -math.inf  # SI values outside these are physically impossible
    high: float = math.inf
    analyzer: bool = False  # sampled through the sample line
    at_meter: bool = False  # a flow at the tracer meter's reference conditions
    words: tuple[str, ...] = ()  # written as a word, and held as its index

    def possible(self, value: float) -> bool:
        return math.isfinite(value) and self.low <= value <= self.high


_AREA = Column(None, analyzer=True)
_CONCENTRATION = Column(Dimension.FRACTION, "ppm", -0.01, 1, analyzer=True)
_METER_FLOW = Column(Dimension.FLOW, "L/min", at_meter=True)
_TEMPERATURE = Column(Dimension.TEMPERATURE, "degC", 150, 2300)
_GAS_SHARE = Column(Dimension.FRACTION, "%", -0.01, 1)

COLUMNS = {
    "area": _AREA,
    "concentration": _CONCENTRATION,
    "upstream_area": _AREA,
    "upstream_concentration": _CONCENTRATION,
    "tracer_flow": _METER_FLOW,
    "tracer_flow_at_sample": _METER_FLOW,
    "reference_flow": _METER_FLOW,
    "reference_volume": Column(Dimension.VOLUME, "m3"),
    "reference_temperature": _TEMPERATURE,
    "flow_angle": Column(Dimension.ANGLE, "deg", -math.pi, math.pi),
    "dp": Column(Dimension.PRESSURE, "Pa"),
    "temperature": _TEMPERATURE,
    "static": Column(Dimension.PRESSURE, "Pa", low=-110e3),
    "barometer": Column(Dimension.PRESSURE, "kPa", 40e3, 130e3),
    "co2": _GAS_SHARE,
    "o2": _GAS_SHARE,
    "co": _GAS_SHARE,
    "rate": Column(Dimension.FLOW, "m3/min"),
    "volume": Column(Dimension.VOLUME, "m3"),
    "leak_check": Column(None, words=("fail", "pass")),
    "train_volume": Column(Dimension.VOLUME, "m3", low=0),
    "train_temperature": _TEMPERATURE,
    "train_leak": Column(Dimension.FLOW, "mL/min", low=0),
    "condensate": Column(Dimension.VOLUME, "mL"),
    "silica_gain": Column(Dimension.MASS, "g"),
}
DIALS = ("volume", "train_volume")  # running totals, which are read at a moment
NOTE = "note"  # the column of a reading that holds only the operator's words


def fit_unit(name: str, unit: Unit, meter_reference: Conditions | None) -> Unit:
    """`unit` made ready to convert column `name`; UnitError if that would relabel a value."""
    column = COLUMNS[name]
    if column.dimension is None:
        raise UnitError(f"{name} takes no unit")
    if name == "condensate" and unit.dimension is Dimension.MASS:  # impingers may be weighed
        return replace(unit, dimension=Dimension.VOLUME, scale=unit.scale / WATER_DENSITY)
    if unit.dimension is not column.dimension:
        raise UnitError(
            f"{name} is a {column.dimension} such as {column.unit}, "
            f"but {unit.symbol} is a unit of {unit.dimension}"
        )
    if (column.at_meter or name == "rate") and meter_reference is not None:
        if name == "rate" and unit.basis is Basis.DRY:
            raise UnitError(f"{unit.symbol} is a dry flow, but a rate meter passes the wet gas")
        return unit.at(meter_reference)
    refused = {
        "barometer": (Basis.GAUGE,),
        "static": (Basis.ABSOLUTE,),
        "dp": (Basis.ABSOLUTE,),
        "rate": (Basis.STANDARD, Basis.DRY),
        "reference_flow": (Basis.STANDARD, Basis.DRY),
    }
    if unit.basis in (Basis.BY_MASS, *refused.get(name, ())):
        remedy = "; for a mass flow meter, set meter.reference" if name == "rate" else ""
        raise UnitError(f"{unit.symbol} means {unit.basis}, which {name} is not{remedy}")
    return unit
