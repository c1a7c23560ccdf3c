"""The station file."""

from daq.station.loading import load_station, parse_station
from daq.station.model import MqttSettings, Station

__all__ = ["MqttSettings", "Station", "load_station", "parse_station"]
