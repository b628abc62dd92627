"""A loopback relay that a test can cut, to stage an outage without touching the server behind it."""

import socket
import threading
from contextlib import suppress

from tests.support.servers import free_port


class Relay:
    def __init__(self, host, port):
        self.port = free_port()
        self._target = (host, port)
        self._sockets = []

    def open(self):
        listener = socket.create_server(("127.0.0.1", self.port))
        self._sockets.append(listener)
        threading.Thread(target=self._accept, args=[listener], daemon=True).start()
        return self

    def cut(self):
        while self._sockets:
            with self._sockets.pop(0) as closing, suppress(OSError):
                closing.shutdown(socket.SHUT_RDWR)

    def _accept(self, listener):
        with suppress(OSError):
            while True:
                pair = [listener.accept()[0], socket.create_connection(self._target)]
                self._sockets += pair
                for ends in (pair, pair[::-1]):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    @staticmethod
    def _pump(source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self.open()

    def __exit__(self, *_):
        self.cut()
