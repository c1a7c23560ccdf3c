"""Moving valves: the tracer and its trips, and automatic test sequences."""
