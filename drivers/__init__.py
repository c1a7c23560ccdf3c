"""Ports, instrument protocols and GC result formats."""
