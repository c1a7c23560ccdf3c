"""Tracer dilution to ASTM E2029."""
