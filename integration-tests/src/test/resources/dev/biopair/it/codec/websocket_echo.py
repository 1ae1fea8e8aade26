"""Echoes TLS inside a WebSocket, for a client that has the right token. Prints its port, then how each connection ended."""
import asyncio
import http
import ssl
import sys

import websockets

context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
context.load_cert_chain(sys.argv[1], sys.argv[2])


async def check_token(path, headers):
    if headers.get("Authorization") != "Bearer token":
        return http.HTTPStatus.UNAUTHORIZED, [], b""


async def echo(socket):
    incoming, outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
    tls = context.wrap_bio(incoming, outgoing, server_side=True)
    await (await socket.ping())
    async for message in socket:
        incoming.write(message)
        try:
            while data := tls.read():
                if data == b"go away":
                    await socket.close(4001, "asked to\n")
                    return
                tls.write(data)
        except ssl.SSLWantReadError:
            pass
        if records := outgoing.read():
            await socket.send([records[:7], records[7:]])
    print("closed", socket.close_code, flush=True)


async def main():
    async with websockets.serve(echo, "127.0.0.1", 0, subprotocols=["tls"], process_request=check_token) as server:
        print(server.sockets[0].getsockname()[1], flush=True)
        await asyncio.Future()


asyncio.run(main())
