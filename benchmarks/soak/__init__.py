"""Long tests with faults: simulated days in one process, and hard kills of the real one."""
