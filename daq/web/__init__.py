"""The daemon's HTTP API, and the operator's page that uses it."""
