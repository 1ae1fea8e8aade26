"""Sends payload.bin over TLS, and prints the version and the hash of all that comes back."""
import hashlib
import socket
import ssl
import sys
from pathlib import Path

context = ssl.create_default_context(cafile="ca.pem")
transport = socket.create_connection(("127.0.0.1", int(sys.argv[1])), timeout=30)
with context.wrap_socket(transport, server_hostname="localhost", suppress_ragged_eofs=False) as tls:
    tls.sendall(Path("payload.bin").read_bytes())
    print(tls.version(), hashlib.sha256(tls.makefile("rb").read()).hexdigest())
    tls.unwrap()
