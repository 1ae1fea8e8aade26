#!/usr/bin/env python3
"""Compares bio-proxy with stunnel and HAProxy on loopback, and prints a Markdown table.

Run `mvn package` first. It needs Linux, two cores, cc, OpenSSL with its headers, stunnel and haproxy.
docs/proxy.md describes the method.
"""

import argparse
import contextlib
import os
import re
import resource
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

HERE = Path(__file__).resolve().parent
JAR = HERE.parent / "bio-proxy/target/bio-proxy.jar"
HELD = 1000
MIB = 1 << 20
# The load's name, the titles of its rate and its cost, the unit of each, and how much of it warms a JVM up.
LOADS = [
    ("download", "Download, MiB/s", MIB, "Download, processor ms per GiB", 1000 * 1024 * MIB, 8192 * MIB),
    ("upload", "Upload, MiB/s", MIB, "Upload, processor ms per GiB", 1000 * 1024 * MIB, 8192 * MIB),
    ("handshakes", "Full handshakes a second", 1, "Processor µs per handshake", 1_000_000, 20_000),
]

STUNNEL = """\
foreground = yes
syslog = no
pid =
options = NO_TICKET
[bench]
accept = 127.0.0.1:{port}
connect = 127.0.0.1:{target}
cert = both.pem
ciphersuites = TLS_AES_128_GCM_SHA256
sessionResume = no
"""

HAPROXY = """\
global
    maxconn 2048
    nbthread 1
    log stdout format raw local0
listen bench
    mode tcp
    log global
    option tcplog
    timeout connect 10s
    timeout client 60s
    timeout server 60s
    bind 127.0.0.1:{port} ssl crt both.pem no-tls-tickets
    server target 127.0.0.1:{target}
"""


def find(program):
    path = shutil.which(program, path=os.environ.get("PATH", "") + ":/usr/sbin")
    return path or sys.exit(f"bench-proxy: {program} is not installed")


def unit_options():
    manual = (HERE.parent / "docs/proxy.md").read_text().replace("\\\n", "")
    return " ".join(re.search(r"java (-X.*?) -jar", manual)[1].split())


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextlib.contextmanager
def pinned(core, command, **options):
    process = subprocess.Popen(
        [str(word) for word in command], text=True, preexec_fn=lambda: os.sched_setaffinity(0, {core}), **options
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def first_line(process):
    return process.stdout.readline() or sys.exit(f"bench-proxy: {' '.join(process.args)} failed")


def cpu_seconds(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def resident_mib(process, field="VmRSS"):
    return int(re.search(rf"{field}:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) / 1024


def await_port(name, process, port):
    for _ in range(600):
        if process.poll() is not None:
            break
        with contextlib.suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
            return
        time.sleep(0.1)
    sys.exit(f"bench-proxy: {name} did not start:\n{Path(name + '.log').read_text()}")


def prepare():
    subprocess.run([find("cc"), "-O2", "-pthread", "-o", "load", HERE / "bench-proxy.c", "-lssl", "-lcrypto"], check=True)
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost -keyout key -out cert"
    subprocess.run([find("openssl"), *request.split()], check=True, capture_output=True)
    Path("both.pem").write_text(Path("cert").read_text() + Path("key").read_text())


def command_of(name, port, target, args):
    if name == "bio-proxy":
        options = f"--listen 127.0.0.1:{port} --target 127.0.0.1:{target} --cert both.pem --max-connections 2048"
        return [find("java"), *args.java_options.split(), "-jar", JAR, "server", *options.split(), *args.proxy_options.split()]
    Path(name + ".conf").write_text((STUNNEL if name == "stunnel" else HAPROXY).format(port=port, target=target))
    return [find("stunnel"), "stunnel.conf"] if name == "stunnel" else [find("haproxy"), "-db", "-f", "HAProxy.conf"]


def apply_load(core, load, port, seconds, proxy):
    """Returns the rate, and the proxy's processor seconds for each byte or handshake."""
    before = cpu_seconds(proxy)
    with pinned(core, ["./load", load, port, seconds], stdout=subprocess.PIPE) as generator:
        count, elapsed = map(float, first_line(generator).split())
    # Lets it finish with the connections that have just ended.
    time.sleep(0.3)
    return count / elapsed, (cpu_seconds(proxy) - before) / count


def spread(values):
    return f"{statistics.median(values):,.0f} ({min(values):,.0f} to {max(values):,.0f})"


def compare(stack, proxy_core, load_core, args):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    target = int(first_line(stack.enter_context(pinned(load_core, ["./load", "target"], **pipes))))
    table = defaultdict(dict)
    memory = defaultdict(dict)
    proxies = []
    for name in ("bio-proxy", "stunnel", "HAProxy"):
        port = free_port()
        log = stack.enter_context(open(name + ".log", "w"))
        command = command_of(name, port, target, args)
        proxy = stack.enter_context(pinned(proxy_core, command, stdout=log, stderr=log))
        await_port(name, proxy, port)
        memory["Resident at start, MiB"][name] = f"{resident_mib(proxy):.0f}"
        with pinned(load_core, ["./load", "hold", port, HELD], **pipes) as holder:
            first_line(holder)
            memory[f"Resident with {HELD:,} idle connections, MiB"][name] = f"{resident_mib(proxy):.0f}"
        proxies.append((name, port, proxy))

    for load, rate_title, rate_unit, cost_title, cost_unit, warm_up in LOADS:
        print(f"measuring {load}", file=sys.stderr)
        samples = defaultdict(list)
        for name, port, proxy in proxies:
            # By work and not by time, so that a busy machine does not leave the compiler half-way.
            left = warm_up if name == "bio-proxy" else 1
            while left > 0:
                left -= apply_load(load_core, load, port, args.seconds, proxy)[0] * args.seconds
        for turn in range(args.rounds):
            first = turn % len(proxies)
            for name, port, proxy in proxies[first:] + proxies[:first]:
                samples[name].append(apply_load(load_core, load, port, args.seconds, proxy))
        for name, taken in samples.items():
            table[cost_title][name] = spread([cost * cost_unit for _, cost in taken])
            table[rate_title][name] = spread([rate / rate_unit for rate, _ in taken])
    for name, _, proxy in proxies:
        memory["Peak resident, MiB"][name] = f"{resident_mib(proxy, 'VmHWM'):.0f}"
    return [name for name, _, _ in proxies], table | memory


def version(program, option, pattern):
    result = subprocess.run([find(program), option], capture_output=True, text=True)
    return re.search(pattern, result.stdout + result.stderr)[1]


def report(names, table, args):
    print("| | " + " | ".join(names) + " |\n|---|" + "---:|" * len(names))
    for title, cells in table.items():
        print(f"| {title} | " + " | ".join(cells[name] for name in names) + " |")
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    with open("bio-proxy.log") as log:
        engine = next(line for line in log if "listening on" in line).partition("engine ")[2].strip()
    java = version("java", "-version", r'version "(.*?)"')
    stunnel = version("stunnel", "-version", r"stunnel (\d\S*)")
    haproxy = version("haproxy", "-v", r"version (\S+)")
    print(
        f"\nMedian (range) of {args.rounds} rounds of {args.seconds:g} s."
        f" TLS 1.3, AES-128-GCM, X25519, P-256 certificate. {cpu[1] if cpu else os.uname().machine};"
        f" Java {java} ({args.java_options or 'default options'}), {engine}; stunnel {stunnel}; HAProxy {haproxy}."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2, help="of one measurement (default: %(default)s)")
    parser.add_argument("--rounds", type=int, default=5, help="default: %(default)s")
    parser.add_argument("--java-options", default=unit_options(), help="default: those of the unit in docs/proxy.md")
    parser.add_argument("--proxy-options", default="", help="as in --proxy-options=--no-tcnative")
    args = parser.parse_args()
    cores = sorted(os.sched_getaffinity(0))
    if args.seconds <= 0 or args.rounds < 1:
        parser.error("--seconds and --rounds must be positive")
    if len(cores) < 2:
        sys.exit("bench-proxy: two cores are needed")
    if not JAR.exists():
        sys.exit("bench-proxy: run mvn package first")
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 16384), most_files))
    with tempfile.TemporaryDirectory() as directory, contextlib.ExitStack() as stack:
        os.chdir(directory)
        prepare()
        report(*compare(stack, cores[0], cores[-1], args), args)


if __name__ == "__main__":
    main()
