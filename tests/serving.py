"""A web server on the loopback address."""

import re
import select
import socket
import ssl
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple


class Trickle(NamedTuple):
    """A body that is sent a byte at a time."""

    content: bytes
    pause_s: float


SILENCE = None, b""  # the connection is accepted, and nothing is ever sent


@contextmanager
def serving(answer, certificate=None):
    """`answer(path)` gives a status, a body, and perhaps the length to claim for it.

    A status of 206 serves the range of the body that was asked for. The server has its `url`,
    lists the paths that were `asked` for, and counts the bytes that it `sent`. With a trustme
    `certificate`, it speaks HTTPS.
    """
    closing = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            status, body, *claimed = answer(self.path)
            if status is None:
                closing.wait(60)
                return
            pause_s = 0
            if isinstance(body, Trickle):
                body, pause_s = body
            wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
            self.send_response(200 if status == 206 and not wanted else status)
            if status == 206 and wanted:
                start, stop = int(wanted[1]), min(int(wanted[2]) + 1, len(body))
                self.send_header("Content-Range", f"bytes {start}-{stop - 1}/{len(body)}")
                body = body[start:stop]
            self.send_header("Content-Length", str(claimed[0] if claimed else len(body)))
            self.end_headers()
            server.sent += len(body)
            with suppress(OSError):
                if not pause_s:
                    self.wfile.write(body)
                for byte in range(len(body) if pause_s else 0):
                    self.wfile.write(body[byte : byte + 1])
                    if closing.wait(pause_s):
                        return

        def do_CONNECT(self):
            """As an office's proxy does; but it leads only to other servers on loopback."""
            server.asked.append(f"CONNECT {self.path}")
            with socket.create_connection(("127.0.0.1", int(self.path.split(":")[1]))) as far:
                self.send_response(200)
                self.end_headers()
                other = {far: self.connection, self.connection: far}
                with suppress(OSError):
                    while ready := select.select(list(other), [], [], 5)[0]:
                        if not (data := ready[0].recv(65536)):
                            break
                        other[ready[0]].sendall(data)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if certificate is not None:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            certificate.configure_cert(context)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        scheme = "http" if certificate is None else "https"
        server.url, server.asked, server.sent = f"{scheme}://127.0.0.1:{server.server_port}", [], 0
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            closing.set()
            server.shutdown()
