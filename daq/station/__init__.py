"""The station file."""

from daq.station.loading import load_station, parse_station
from daq.station.model import Station
from daq.station.mqtt import MqttSettings

__all__ = ["MqttSettings", "Station", "load_station", "parse_station"]
