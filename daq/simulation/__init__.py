"""A simulated site, for the demo, for rehearsal and for long tests."""
