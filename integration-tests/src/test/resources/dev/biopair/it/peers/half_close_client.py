"""Sends payload.bin and close_notify but no FIN, then prints the hash of all that comes back.

An SSLSocket cannot read after its own close_notify, so this drives an SSLObject.
"""
import hashlib
import socket
import ssl
import sys
from pathlib import Path

transport = socket.create_connection(("127.0.0.1", int(sys.argv[1])), timeout=30)
incoming, outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
tls = ssl.create_default_context(cafile="ca.pem").wrap_bio(incoming, outgoing, server_hostname="localhost")


def complete(call, *arguments):
    while True:
        try:
            return call(*arguments)
        except ssl.SSLWantReadError:
            if outgoing.pending:
                transport.sendall(outgoing.read())
            data = transport.recv(65536)
            if not data:
                sys.exit("the connection ended without close_notify")
            incoming.write(data)


complete(tls.do_handshake)
tls.write(Path("payload.bin").read_bytes())
try:
    tls.unwrap()
except ssl.SSLWantReadError:
    pass  # Ours is written. The peer's follows its answer.

answer = hashlib.sha256()
try:
    while chunk := complete(tls.read, 65536):
        answer.update(chunk)
except ssl.SSLZeroReturnError:
    pass
print(tls.version(), answer.hexdigest())
