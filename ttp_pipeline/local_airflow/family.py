"""A process and everything that it starts. Airflow's commands do not reliably end their own children."""

import os
import signal
import time
from contextlib import suppress

import psutil

_GRACE_S = 10


class ProcessFamily:
    """The leader of a session, the session's other processes, and the descendants of them all."""

    def __init__(self, leader_pid: int) -> None:
        self._session = leader_pid
        self.members: set[psutil.Process] = set()
        with suppress(psutil.NoSuchProcess):
            self.members.add(psutil.Process(leader_pid))

    def refresh(self) -> None:
        """Note the processes started so far: once their parent has died, little else says whose they are."""
        if not self.members:
            return  # The session's id may belong to another by now.
        members = {member for member in self.members if _is_alive(member)}
        pids = {member.pid for member in members}
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                if (os.getsid(process.pid) == self._session or process.ppid() in pids) and _is_alive(process):
                    members.add(process)
                    pids.add(process.pid)
        self.members = members

    def send(self, number: signal.Signals) -> None:
        """Signal every member."""
        self.refresh()
        for member in self.members:
            with suppress(psutil.NoSuchProcess):
                member.send_signal(number)

    def kill(self) -> None:
        """End every member at once."""
        while self.members:
            # A frozen process cannot start another between the last look and the kill.
            self.send(signal.SIGSTOP)
            self.send(signal.SIGKILL)
            time.sleep(0.05)
            self.refresh()

    def stop(self) -> None:
        """Ask every member to end, and kill those that do not."""
        self.send(signal.SIGTERM)
        deadline = time.monotonic() + _GRACE_S
        while self.members and time.monotonic() < deadline:
            time.sleep(0.1)
            self.refresh()
        self.kill()


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
