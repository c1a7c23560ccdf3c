"""Modbus TCP and RTU: any device by its registers, or a known model by its profile."""
