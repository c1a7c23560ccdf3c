"""From instruments to averages and GC results."""
