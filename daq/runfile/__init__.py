"""The run file: one run, with all that is needed to work it out again."""
