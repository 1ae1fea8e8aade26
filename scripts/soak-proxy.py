#!/usr/bin/env python3
"""Soaks a client proxy in front of a server proxy, on loopback, with stalls, resets, reloads and shortages of descriptors.

Run `mvn package` first. It needs Linux and openssl. docs/proxy.md describes the method.
"""

import argparse
import collections
import contextlib
import hashlib
import os
import random
import re
import resource
import signal
import socket
import socketserver
import ssl
import struct
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
JAR = ROOT / "bio-proxy/target/bio-proxy.jar"
HEADER = struct.Struct("!QI")
WORKERS = 6
SHORTAGE_EVERY, SHORTAGE_SECONDS, RELOAD_EVERY = 30, 2, 3
# The resident size grows until the JVM has compiled its hot code, so the base is taken after this many transfers.
WARM_UP_TRANSFERS = 10_000
MEMORY_MARGIN = 1.1
STALLED, RECORD_SIZE, RECORDS = 1000, 16, 14_000
STALLED_PEAK_MIB = 400

socket.setdefaulttimeout(60)


def unit_options():
    """The JVM options of the systemd unit in the manual."""
    return re.search(r"java (-X.*?) -jar", (ROOT / "docs/proxy.md").read_text().replace("\\\n", ""))[1].split()


def payload(seed, length):
    return random.Random(seed).randbytes(length)


def read_to_end(connection):
    """Returns the data, and whether its end was clean."""
    data = bytearray()
    try:
        while chunk := connection.recv(1 << 16):
            data += chunk
        return data, True
    except (ConnectionError, ssl.SSLError):
        return data, False


def is_prefix(data, whole):
    return hashlib.sha256(data).digest() == hashlib.sha256(whole[: len(data)]).digest()


def reset(connection):
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    connection.close()


class Ledger:
    """What has happened. Any thread may call."""

    def __init__(self):
        self.lock = threading.Lock()
        self.counts = collections.Counter()
        self.faults = []
        self.received = {}
        self.short_until = 0

    def count(self, what, number=1):
        with self.lock:
            self.counts[what] += number

    def require(self, holds, fault):
        if not holds:
            self.faults.append(fault)


class Target(socketserver.ThreadingTCPServer):
    """Checks each request against its seed, and answers a whole one. For every tenth seed it resets half-way."""

    daemon_threads = True
    request_queue_size = 128

    def __init__(self, ledger):
        super().__init__(("127.0.0.1", 0), None)
        self.ledger = ledger

    def finish_request(self, connection, _):
        data, clean = read_to_end(connection)
        if len(data) < HEADER.size:
            return
        seed, length = HEADER.unpack_from(data)
        body = data[HEADER.size :]
        self.ledger.require(is_prefix(body, payload(seed, length)), f"request {seed} is damaged")
        self.ledger.require(not clean or len(body) == length, f"request {seed} is short, but ended cleanly")
        self.ledger.count("bytes checked", len(body))
        self.ledger.received[seed] = len(body)
        if clean:
            with contextlib.suppress(ConnectionError):
                reply = payload(seed + 1, length)
                connection.sendall(reply[: length // 2] if seed % 10 == 0 else reply)
                if seed % 10 == 0:
                    reset(connection)


class Proxy:
    def __init__(self, stack, java_options, mode, options):
        self.mode, self.log = mode, Path(mode + ".log")
        common = "--listen 127.0.0.1:0 --status 127.0.0.1:0"
        command = ["java", *java_options, "-jar", JAR, mode, *common.split(), *options.split()]
        output = stack.enter_context(self.log.open("w"))
        self.process = stack.enter_context(subprocess.Popen(command, stdout=output, stderr=output))
        stack.callback(self.process.kill)
        for _ in range(600):
            if ports := re.search(r"listening on \S+:(\d+).*status on \S+:(\d+)", self.log.read_text()):
                self.port, self.status_port = map(int, ports.groups())
                return
            time.sleep(0.1)
        sys.exit(f"soak-proxy: the {mode} did not start:\n{self.log.read_text()}")

    def get(self, path):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://127.0.0.1:{self.status_port}{path}") as answer:
            return answer.read().decode()

    def at_rest(self):
        """Waits for its connections to end. Returns its descriptors and its resident MiB."""
        for _ in range(400):
            if "open_connections 0.0" in self.get("/metrics"):
                break
            time.sleep(0.1)
        # The least of a few looks, since the watcher opens files now and then.
        return min(self.descriptors() for _ in range(10) if not time.sleep(0.03)), self.mib("VmRSS")

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.process.pid}/fd"))

    def mib(self, field):
        return int(re.search(rf"{field}:\s+(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())[1]) / 1024


def transfer(ledger, client, server, seed):
    """One connection. Returns what kind it was, and whether it went as that kind should."""
    dice = random.Random(seed)
    length = int(2 ** dice.uniform(0, 21))
    request = HEADER.pack(seed, length) + payload(seed, length)
    kind = dice.choices(["whole", "reset by the client", "without close_notify"], [7, 2, 1])[0]
    if kind == "without close_notify":
        context = ssl.create_default_context(cafile="ca.pem")
        context.maximum_version = dice.choice([ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
        with context.wrap_socket(socket.create_connection(("127.0.0.1", server.port)), server_hostname="127.0.0.1") as tls:
            tls.sendall(request)
        deadline = time.monotonic() + 10
        while seed not in ledger.received and time.monotonic() < deadline:
            time.sleep(0.02)
        return kind, ledger.received.get(seed) == length
    with socket.create_connection(("127.0.0.1", client.port)) as connection:
        if kind == "reset by the client":
            connection.sendall(request[: dice.randrange(len(request))])
            reset(connection)
            return kind, True
        connection.sendall(request)
        connection.shutdown(socket.SHUT_WR)
        reply, clean = read_to_end(connection)
    ledger.require(is_prefix(reply, payload(seed + 1, length)), f"reply {seed} is damaged")
    ledger.require(not clean or len(reply) == length, f"reply {seed} is short, but ended cleanly")
    ledger.count("bytes checked", len(reply))
    return ("reset by the target", not clean) if seed % 10 == 0 else (kind, clean)


def work(ledger, client, server, dice, deadline, pause):
    while (start := time.monotonic()) < deadline:
        seed = dice.getrandbits(62)
        try:
            kind, as_it_should = transfer(ledger, client, server, seed)
        except OSError as error:
            kind, as_it_should = repr(error), False
        if as_it_should:
            ledger.count(kind)
        elif start < ledger.short_until:
            ledger.count("cut in a shortage")
        else:
            ledger.faults.append(f"transfer {seed} failed: {kind}")
        time.sleep(pause)


def openssl(line):
    key = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    subprocess.run(["openssl", *key.split(), *line.split()], check=True, capture_output=True)


def renew_certificate():
    openssl("-subj /CN=soak -addext subjectAltName=IP:127.0.0.1 -CA ca.pem -CAkey ca.key -keyout new.pem -out new.pem")
    os.replace("new.pem", "both.pem")


def starve(ledger, proxy):
    """Leaves it a few descriptors, and sends a crowd that needs many more."""
    ledger.short_until = float("inf")
    pid = proxy.process.pid
    soft, hard = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (proxy.descriptors() + 8, hard))
    with contextlib.ExitStack() as crowd:
        for _ in range(50):
            with contextlib.suppress(ConnectionError):
                crowd.enter_context(socket.create_connection(("127.0.0.1", proxy.port)))
        time.sleep(SHORTAGE_SECONDS)
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (soft, hard))
    ledger.short_until = time.monotonic() + 1
    ledger.count("shortages")


def run(ledger, client, server, dice, seconds, pause):
    deadline = time.monotonic() + seconds
    workers = [
        threading.Thread(target=work, args=(ledger, client, server, random.Random(dice.random()), deadline, pause))
        for _ in range(WORKERS)
    ]
    for worker in workers:
        worker.start()
    for step in range(1, int(seconds / RELOAD_EVERY) + 1):
        if time.monotonic() + RELOAD_EVERY > deadline:
            break
        time.sleep(RELOAD_EVERY)
        renew_certificate()
        dice.choice([client, server]).process.send_signal(signal.SIGHUP)
        if step % (SHORTAGE_EVERY // RELOAD_EVERY) == 0:
            starve(ledger, [client, server][ledger.counts["shortages"] % 2])
    for worker in workers:
        worker.join()


class RecordSender:
    """A TLS peer that encrypts in memory, so that thousands of records reach the proxy in one read."""

    def __init__(self, connection, context, **role):
        self.connection, incoming, self.outgoing = connection, ssl.MemoryBIO(), ssl.MemoryBIO()
        self.unsent = b""
        self.tls = context.wrap_bio(incoming, self.outgoing, **role)
        while True:
            try:
                self.tls.do_handshake()
                break
            except ssl.SSLWantReadError:
                connection.sendall(self.outgoing.read())
                incoming.write(connection.recv(1 << 16) or sys.exit("soak-proxy: the proxy ended a handshake"))
        connection.sendall(self.outgoing.read())

    def send_what_fits(self, records):
        for record in records:
            self.tls.write(record)
        self.unsent = memoryview(self.outgoing.read())
        self.connection.settimeout(0.05)
        with contextlib.suppress(socket.timeout):
            while self.unsent:
                self.unsent = self.unsent[self.connection.send(self.unsent) :]
        self.connection.settimeout(60)


def narrow_socket():
    """With small segments and a small window, the proxy's kernel takes little before the proxy has to queue."""
    narrow = socket.socket()
    narrow.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 536)
    narrow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    return narrow


def stall(ledger, mode, args):
    """A new proxy gets tiny records on many connections, whose readers take nothing until all have been sent."""
    data = payload(args.seed, RECORD_SIZE * RECORDS)
    records = [data[start : start + RECORD_SIZE] for start in range(0, len(data), RECORD_SIZE)]
    with contextlib.ExitStack() as stack:
        target = stack.enter_context(narrow_socket() if mode == "server" else socket.socket())
        target.bind(("127.0.0.1", 0))
        target.listen()
        if mode == "server":
            keys, context = "--cert both.pem", ssl.create_default_context(cafile="ca.pem")
        else:
            keys, context = "--cacert ca.pem", ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain("both.pem")
        proxy = Proxy(stack, unit_options(), mode, f"--target 127.0.0.1:{target.getsockname()[1]} {keys} {args.proxy_options}")
        pairs = []
        try:
            for _ in range(STALLED):
                near = stack.enter_context(socket.socket() if mode == "server" else narrow_socket())
                near.connect(("127.0.0.1", proxy.port))
                if mode == "server":
                    sender = RecordSender(near, context, server_hostname="127.0.0.1")
                    reader = stack.enter_context(target.accept()[0])
                else:
                    sender, reader = RecordSender(stack.enter_context(target.accept()[0]), context, server_side=True), near
                sender.send_what_fits(records)
                pairs.append((sender, reader))
            time.sleep(2)
            taken = sum(map(float, re.findall(r"bytes_total{.*} (\S+)", proxy.get("/metrics"))))
            ledger.require(taken < STALLED * len(data), f"the stalled {mode} did not stop reading")
            ledger.require(proxy.mib("VmHWM") < STALLED_PEAK_MIB, f"the stalled {mode} took too much memory")
            print(f"{mode}: {STALLED:,} stalled connections took {taken / STALLED / 1024:.0f} KiB each, peak {proxy.mib('VmHWM'):.0f} MiB")
            for sender, reader in pairs[:: STALLED // 20]:
                threading.Thread(target=sender.connection.sendall, args=(sender.unsent,), daemon=True).start()
                ledger.require(reader.makefile("rb").read(len(data)) == data, f"the stalled {mode} damaged its data")
        except OSError as error:
            ledger.faults.append(f"the {mode} failed with {len(pairs)} stalled connections: {error!r} {proxy.log.read_text()[-200:]}")


def soak(stack, args):
    ledger, dice = Ledger(), random.Random(args.seed)
    target = stack.enter_context(Target(ledger))
    threading.Thread(target=target.serve_forever, daemon=True).start()
    openssl("-subj /CN=root -keyout ca.key -out ca.pem")
    renew_certificate()
    for mode in ("server", "client"):
        stall(ledger, mode, args)
    if args.stall_only:
        return ledger.faults
    java = unit_options()
    server = Proxy(stack, java, "server", f"--target 127.0.0.1:{target.server_address[1]} --cert both.pem {args.proxy_options}")
    client = Proxy(stack, java, "client", f"--target 127.0.0.1:{server.port} --cacert ca.pem {args.proxy_options}")

    for _ in range(20):
        if len(ledger.received) < WARM_UP_TRANSFERS:
            run(ledger, client, server, dice, SHORTAGE_EVERY + RELOAD_EVERY + 1, 0.01)
    bases = {proxy: proxy.at_rest() for proxy in (client, server)}
    run(ledger, client, server, dice, args.seconds, args.pause)
    for proxy, (base_descriptors, base_mib) in bases.items():
        descriptors, mib = proxy.at_rest()
        log = proxy.log.read_text()
        print(
            f"{proxy.mode}: descriptors {base_descriptors} to {descriptors}, resident {base_mib:.0f} to {mib:.0f} MiB"
            f" (peak {proxy.mib('VmHWM'):.0f}), {log.count('reloaded')} reloads, {log.count('pausing on')} pauses"
        )
        ledger.require(descriptors == base_descriptors, f"the {proxy.mode} has leaked descriptors")
        ledger.require(mib <= base_mib * MEMORY_MARGIN, f"the {proxy.mode}'s memory has grown")
        ledger.require(proxy.get("/healthz") == "ok\n", f"the {proxy.mode} is not healthy")
        ledger.faults += re.findall(r".* (?:warning|severe) from .*", log)
        proxy.process.terminate()
        ledger.require(proxy.process.wait(60) == 0, f"the {proxy.mode} did not stop cleanly")
    print(", ".join(f"{what}: {number:,}" for what, number in sorted(ledger.counts.items())))
    return ledger.faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="default: %(default)s")
    parser.add_argument("--pause", type=float, default=0.1, help="of each client between transfers (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--proxy-options", default="", help="as in --proxy-options=--no-epoll")
    parser.add_argument("--stall-only", action="store_true", help="only the stalled connections with tiny records")
    args = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_NOFILE, (8192, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
    if not JAR.exists():
        sys.exit("soak-proxy: run mvn package first")
    with tempfile.TemporaryDirectory() as directory, contextlib.ExitStack() as stack:
        os.chdir(directory)
        faults = soak(stack, args)
    sys.exit(f"{len(faults)} faults:\n" + "\n".join(faults[:20]) if faults else 0)


if __name__ == "__main__":
    main()
