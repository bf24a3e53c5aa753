"""The command line and Mosquitto as real processes."""

import asyncio
import json
import queue
import socket
import subprocess
import sys
import threading
from pathlib import Path

import psutil

SENSORCOVER = str(Path(sys.executable).with_name("sensorcover"))
PATIENCE = 120


def sensorcover(*arguments, **options):
    """Runs the command to its end."""
    command = [SENSORCOVER, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=500, **options)


def sensorcover_json(*arguments, status=0, **options):
    done = sensorcover(*arguments, "--json", **options)
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


async def until(condition):
    """Waits until the condition gives something true, and returns that."""
    async with asyncio.timeout(PATIENCE):
        while not (found := condition()):
            await asyncio.sleep(0.02)
    return found


class Running:
    """A process whose output can be waited for, line by line. It is killed on leaving `with`."""

    def __init__(self, *command, **options):
        self.process = subprocess.Popen(
            list(map(str, command)),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            **options,
        )
        self.lines = []
        self._fresh = queue.Queue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        with self.process.stdout as output:
            for line in output:
                self.lines.append(line)
                self._fresh.put(line)
        self._fresh.put(None)

    @property
    def output(self):
        return "".join(self.lines)

    def wait_for(self, text):
        """The next line that holds the text."""
        try:
            while (line := self._fresh.get(timeout=PATIENCE)) is not None:
                if text in line:
                    return line
        except queue.Empty:
            pass
        raise AssertionError(f"no line with {text!r} in:\n{self.output}")

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def finish(self):
        """Waits for the end, and returns the exit status."""
        status = self.process.wait(PATIENCE)
        self._reader.join(PATIENCE)
        return status

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.kill()


def survivors(processes):
    """Those of the processes that do not end by themselves."""
    for _ in range(PATIENCE * 10):
        # An orphan that nobody reaps has ended all the same.
        processes = [p for p in psutil.wait_procs(processes, 0.1)[1] if not _is_zombie(p)]
        if not processes:
            break
    return processes


def _is_zombie(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Mosquitto:
    """An open broker, on loopback by default, that can be killed and started on the same port."""

    def __init__(self, program, folder, *settings, host="127.0.0.1", prefix=()):
        self.host, self.port = host, free_port()
        self.url = f"mqtt://{host}:{self.port}"
        config = Path(folder) / f"mosquitto-{self.port}.conf"
        basics = f"listener {self.port} {host}", "allow_anonymous true", "set_tcp_nodelay true"
        config.write_text("\n".join([*basics, *settings, ""]))
        self._command = *prefix, program, "-c", config
        self.start()

    def start(self):
        self.running = Running(*self._command)
        self.running.wait_for(" running")

    def kill(self):
        self.running.kill()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.kill()
