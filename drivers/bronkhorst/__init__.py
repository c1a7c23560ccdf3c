"""Bronkhorst flow meters and controllers, in the ProPar protocol."""
