"""A stand-in for the network between the browser and a test's own server, which the test can break."""

import socket
import threading
from contextlib import suppress
from urllib.parse import urlsplit


class Relay:
    """It passes connections to `url` on to the server that `lead_to` names."""

    def __init__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        self.passes_websockets = True
        self._port = None
        self._sockets = []
        self._flowing = threading.Event()
        self._flowing.set()
        threading.Thread(target=self._accept, daemon=True).start()

    def lead_to(self, server):
        self._port = urlsplit(server.url).port

    def stall(self):
        """As a pulled cable: nothing passes, and nothing is closed."""
        self._flowing.clear()

    def resume(self):
        self._flowing.set()

    def cut(self):
        while self._sockets:
            _close(self._sockets.pop())

    def close(self):
        _close(self._listener)
        self.cut()
        self.resume()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                try:
                    far = socket.create_connection(("127.0.0.1", self._port))
                except OSError:
                    _close(near)
                    continue
                self._sockets += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, target):
        with suppress(OSError):
            while data := source.recv(2**16):
                if b"Upgrade: websocket" in data and not self.passes_websockets:
                    break
                self._flowing.wait()
                target.sendall(data)
        _close(target)


def _close(end):
    with suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
    end.close()
