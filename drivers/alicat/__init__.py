"""Alicat flow meters, controllers and pressure gauges, in their ASCII protocol."""
