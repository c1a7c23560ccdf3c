"""Simulated instruments that speak the real protocols, and can misbehave."""
