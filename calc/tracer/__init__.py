"""Flow by tracer gas dilution."""
