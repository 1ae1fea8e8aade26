"""Runs a proxy's jar as a user would, on loopback, for the guards beside this file."""

import contextlib
import hashlib
import random
import re
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

SECONDS = 30
# These processes live for a second or two, so start-up is all that counts.
JAVA = ["java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-jar"]

socket.setdefaulttimeout(SECONDS)


def run(jar, *arguments):
    return subprocess.run([*JAVA, jar, *arguments], capture_output=True, text=True, timeout=SECONDS)


def framings(jar):
    """The names that a proxy offers when it is given a wrong one."""
    complaint = run(jar, "server", "--framing", "?").stderr
    names = re.search(r"is none of \[(.+)]", complaint) or sys.exit(f"No list of framings in: {complaint}")
    return names[1].split(", ")


class Proxy:
    def __init__(self, process, output):
        self.process, self.output = process, output
        self.port = int(self.await_line(r"listening on 127\.0\.0\.1:(\d+)")[1])

    def await_line(self, pattern):
        """The match in the first whole line of output that has one."""
        deadline = time.monotonic() + SECONDS
        while not (match := re.search(f"^.*{pattern}.*\n", self.output.read_text(), re.MULTILINE)):
            if self.process.poll() is not None or time.monotonic() > deadline:
                sys.exit(f"No line with '{pattern}' from {' '.join(self.process.args)}:\n{self.output.read_text()}")
            time.sleep(0.02)
        return match


class Rig(contextlib.ExitStack):
    """A cleartext target, and proxies that use one certificate for mutual TLS. All end with the block."""

    def __enter__(self):
        self.directory = Path(self.enter_context(tempfile.TemporaryDirectory()))
        request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert"
        name = "-subj /CN=guard -addext subjectAltName=IP:127.0.0.1"
        subprocess.run(f"openssl {request} {name}".split(), cwd=self.directory, check=True, capture_output=True)
        self.target = self.listen()
        return self

    def listen(self):
        return self.enter_context(socket.create_server(("127.0.0.1", 0)))

    def connect(self, port):
        return self.enter_context(socket.create_connection(("127.0.0.1", port)))

    def accept(self, listener):
        return self.enter_context(listener.accept()[0])

    def start(self, jar, role, target_port, options):
        common = f"--listen 127.0.0.1:0 --target 127.0.0.1:{target_port} --cert cert --key key --cacert cert"
        command = [*JAVA, str(Path(jar).resolve()), role, *common.split(), *options.split()]
        output = self.enter_context(tempfile.NamedTemporaryFile(dir=self.directory))
        process = self.enter_context(subprocess.Popen(command, cwd=self.directory, stdout=output, stderr=output))
        self.callback(process.kill)
        return Proxy(process, Path(output.name))


def port_of(listener):
    return listener.getsockname()[1]


def send(connection, data):
    connection.sendall(data)
    connection.shutdown(socket.SHUT_WR)


def summary(data):
    return f"{len(data)} bytes with SHA-256 {hashlib.sha256(data).hexdigest()}"


def exchange(near, far):
    """Sends many frames' worth each way at once. Both must arrive whole, and end cleanly."""
    up, down = random.Random(1).randbytes(1_000_003), random.Random(2).randbytes(1_500_007)
    with ThreadPoolExecutor(4) as threads:
        sends = [threads.submit(send, near, up), threads.submit(send, far, down)]
        reads = [threads.submit(end.makefile("rb").read, 2 * len(down)) for end in (far, near)]
        for sent, read in zip((up, down), reads):
            if summary(read.result()) != summary(sent):
                raise ConnectionError(f"sent {summary(sent)}, received {summary(read.result())}")
        for sending in sends:
            sending.result()
