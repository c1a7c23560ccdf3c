"""Data sheets: one table for typed field data and for exported runs."""
