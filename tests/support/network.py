import itertools
import os
import socket

# Below the ports that the system hands out itself, and apart for each process of a parallel run.
_candidates = itertools.cycle(
    range(10_000 + os.getpid() % 200 * 100, 10_100 + os.getpid() % 200 * 100)
)


def free_port():
    for port in itertools.islice(_candidates, 100):
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
            return port
    raise RuntimeError("no free port")
