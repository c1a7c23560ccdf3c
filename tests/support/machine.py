"""A throw-away machine: the host's Debian under an overlay in memory, booted by a real systemd.

It has its own files, users, processes and loopback, and no other network. All that the host sees
of it is one control group, which is removed afterwards.
"""

import contextlib
import os
import re
import shutil
import subprocess
import time
from pathlib import Path

import pytest

_SCRIPT = Path(__file__).with_suffix(".sh")
_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin"


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(0.2)
    return found


class Machine:
    def __init__(self, holder, cgroup):
        self._holder, self._cgroup = holder, cgroup

    def boot(self):
        self._holder.stdin.write(b"\n")
        init = self._cgroup / "init.scope/cgroup.procs"
        wait_for(init.exists)
        self._init = wait_for(lambda: next(filter(_is_init, init.read_text().split()), None))
        wait_for(lambda: not self.attempt("systemctl is-active multi-user.target").returncode)

    def cut_the_power(self):
        (self._cgroup / "cgroup.kill").write_text("1")
        wait_for(lambda: "populated 0" in (self._cgroup / "cgroup.events").read_text())
        for folder, children, _ in os.walk(self._cgroup, topdown=False):
            for child in children:
                Path(folder, child).rmdir()

    def path(self, name):
        """Its file, as seen from here."""
        return Path(f"/proc/{self._init}/root{name}")

    def attempt(self, line, user="root", folder="/"):
        """Runs a shell line as at a new login."""
        home = "/root" if user == "root" else f"/home/{user}"
        words = ["nsenter", f"--target={self._init}", "--all"]
        words += ["setpriv", f"--reuid={user}", f"--regid={user}", "--init-groups"]
        words += ["env", f"--chdir={folder}", "bash", "-c", line]
        login = {"PATH": _PATH, "USER": user, "HOME": home, "LANG": "C.UTF-8"}
        return subprocess.run(
            words, env=login, umask=0o022, input="", capture_output=True, text=True, timeout=600
        )

    def run(self, line, user="root", folder="/"):
        done = self.attempt(line, user, folder)
        if done.returncode:
            journal = self.attempt("journalctl --lines 40").stdout
            pytest.fail(f"{user}$ {line}\n{done.stdout}{done.stderr}\n{journal}")
        return done.stdout


def _is_init(pid):
    with contextlib.suppress(OSError):
        return re.search(r"^NSpid:.*\t1$", Path(f"/proc/{pid}/status").read_text(), re.M)
    return False


def _own_cgroup():
    mounts = map(str.split, Path("/proc/self/mounts").read_text().splitlines())
    top = next((folder for _, folder, kind, *_ in mounts if kind == "cgroup2"), None)
    if top is None:
        pytest.skip("systemd needs version 2 control groups")
    return Path(top + Path("/proc/self/cgroup").read_text().split("0::")[1].strip())


@contextlib.contextmanager
def booted(folder):
    if not all(map(shutil.which, ["unshare", "systemctl", "sudo"])) or os.geteuid():
        pytest.skip("needs root, systemd and sudo")
    cgroup = _own_cgroup() / f"ductflow-test-{os.getpid()}"
    words = ["unshare", "--mount", "--pid", "--fork", "sh", _SCRIPT, folder, cgroup]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen(words, env={"PATH": _PATH}, umask=0o022, **pipes) as holder:
        if not holder.stdout.readline() or not os.access(cgroup.parent, os.W_OK):
            pytest.skip("namespaces, overlays or control groups are not allowed here")
        cgroup.mkdir()
        machine = Machine(holder, cgroup)
        try:
            machine.boot()
            yield machine
        finally:
            machine.cut_the_power()
            cgroup.rmdir()
