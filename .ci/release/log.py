"""Usage: log.py RELEASED_JAR TODAYS_JAR. Each way that a connection ends still logs the released fields."""

import contextlib
import re
import socket
import struct
import sys

from rig import Rig, exchange, port_of

# The other values depend on timing, on the engine or on wording.
SAME_VALUE = {"tls", "peer", "from_client", "from_target", "end"}


def fields(proxy, end):
    line = proxy.await_line(f" end={end}")[0]
    found = dict(re.findall(r' (\w+)=("(?:\\.|[^"\\])*"|\S+)', line))
    # Ports and times differ between runs, but their form must not.
    forms = {name: re.sub(r"\d+", "0", found[name]) for name in found.keys() & {"client", "target", "ms"}}
    values = {name: found[name] for name in found.keys() & SAME_VALUE}
    time = ["the leading time"] if re.match(r"\d{4}-\d\d-\d\dT[\d:.]+Z ", line) else []
    return {*time, *found, *(f"{name}={value}" for name, value in (forms | values).items())}


def logged(jar):
    with Rig() as rig:
        server = rig.start(jar, "server", port_of(rig.target), "")
        client = rig.start(jar, "client", server.port, "--max-connections 1")

        held, far = rig.connect(client.port), rig.accept(rig.target)
        far.sendall(b"x")
        held.recv(1)
        with contextlib.suppress(ConnectionResetError):
            rig.connect(client.port)
        lines = {"client's end=refused": fields(client, "refused")}

        held.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        held.close()
        lines |= {"client's end=cut": fields(client, "cut"), "server's end=cut": fields(server, "cut")}

        exchange(rig.connect(client.port), rig.accept(rig.target))
        return lines | {"client's end=clean": fields(client, "clean"), "server's end=clean": fields(server, "clean")}


released, today = map(logged, sys.argv[1:])
for line in released:
    if lost := released[line] - today[line]:
        sys.exit(f"The {line} line has lost: {', '.join(sorted(lost))}")
print("The proxy's log keeps its fields.")
