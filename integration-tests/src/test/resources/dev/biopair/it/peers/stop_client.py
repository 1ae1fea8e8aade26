"""Talks in TLS, ends it with unwrap(), and goes on in clear on the same connection."""
import socket
import ssl
import sys

port, first_to_stop = int(sys.argv[1]), sys.argv[2]
context = ssl.create_default_context(cafile="ca.pem")
transport = socket.create_connection(("127.0.0.1", port), timeout=30)
tls = context.wrap_socket(transport, server_hostname="localhost", suppress_ragged_eofs=False)
tls.sendall(b"secret;")
print(tls.recv(100).decode())
if first_to_stop == "server" and tls.recv(100) != b"":
    sys.exit("expected close_notify")
with tls.unwrap() as clear:
    clear.sendall(b"clear;")
    clear.shutdown(socket.SHUT_WR)
    print(clear.makefile().read())
