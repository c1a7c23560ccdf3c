"""Serial lines and sockets, each with one owner however many devices share it."""

from drivers.ports.connection import Connection, Ports

__all__ = ["Connection", "Ports"]
