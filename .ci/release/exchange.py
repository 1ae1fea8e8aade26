"""Usage: exchange.py RELEASED_JAR TODAYS_JAR. Each as the client of the other, in every released framing."""

import contextlib
import struct
import sys
import threading

from rig import Rig, exchange, framings, port_of

SSL_REQUEST = struct.pack("!II", 8, 80877103)


def copy(source, sink):
    # A failure here shows as a failed exchange.
    with contextlib.suppress(OSError):
        while data := source.recv(65536):
            sink.sendall(data)


def open_as_postgres(rig, listener, server_port):
    """The proxy has no client for this framing, so its opening is spoken here, ahead of the client's TLS."""
    client, server = rig.accept(listener), rig.connect(server_port)
    server.sendall(SSL_REQUEST)
    if (answer := server.recv(1)) != b"S":
        raise ConnectionError(f"the answer to an SSLRequest is {answer}")
    for ends in (client, server), (server, client):
        threading.Thread(target=copy, args=ends, daemon=True).start()


def fault(framing, client_jar, server_jar):
    with Rig() as rig:
        server = rig.start(server_jar, "server", port_of(rig.target), f"--framing {framing}")
        opener = rig.listen() if framing == "postgres" else None
        if opener:
            client = rig.start(client_jar, "client", port_of(opener), "--framing none")
        else:
            client = rig.start(client_jar, "client", server.port, f"--framing {framing}")
        try:
            near = rig.connect(client.port)
            if opener:
                open_as_postgres(rig, opener, server.port)
            exchange(near, rig.accept(rig.target))
        except OSError as error:
            return f"{error!r}\n{client.output.read_text()}{server.output.read_text()}"


released, today = sys.argv[1:]
pairs = {"released client, today's server": (released, today), "today's client, released server": (today, released)}
failed = False
for framing in framings(released):
    for pair, jars in pairs.items():
        problem = fault(framing, *jars)
        print(f"Framing {framing}, {pair}:", f"FAILED: {problem}" if problem else "data arrives both ways.", flush=True)
        failed |= bool(problem)
sys.exit(failed)
