"""Which settings class each `driver = "..."` names. A driver is imported when it is first used."""

from pkgutil import resolve_name

from drivers import gc
from drivers.contract import DeviceSettings

ENTRY_POINT_GROUP = "ductflow.drivers"

_BUILT_IN = {
    "alicat": "drivers.alicat.driver:AlicatSettings",
    "modbus": "drivers.modbus.settings:ModbusSettings",
    **gc.DRIVERS,
}


def driver_names() -> list[str]:
    return sorted({*_BUILT_IN, *_from_other_packages()})


def settings_class(name: str) -> type[DeviceSettings]:
    """Raises KeyError for an unknown name. Other packages cannot replace a built-in driver."""
    target = _BUILT_IN.get(name) or _from_other_packages()[name]
    found = resolve_name(target)
    if not (isinstance(found, type) and issubclass(found, DeviceSettings)):
        raise TypeError(f"driver {name!r} names {target}, which is no subclass of DeviceSettings")
    return found


def _from_other_packages() -> dict[str, str]:
    from importlib.metadata import entry_points

    return {point.name: point.value for point in entry_points(group=ENTRY_POINT_GROUP)}
