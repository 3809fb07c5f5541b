"""A web server on loopback that serves a folder, records its requests, and can hold back a download."""

import contextlib
import functools
import http.server
import threading


class Handler(http.server.SimpleHTTPRequestHandler):
    def parse_request(self):
        parsed = super().parse_request()
        self.server.requests.append(self.requestline)
        if parsed and self.server.held and self.server.held in self.path:
            self.server.release.wait(60)
        return parsed

    def log_message(self, *_arguments):
        pass


@contextlib.contextmanager
def serving(folder):
    """A request whose path contains `server.held` waits for `server.release`."""
    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=folder))
    server.requests = []
    server.held = None
    server.release = threading.Event()
    server.url = f"http://127.0.0.1:{server.server_port}"
    server.handle_error = lambda *_: None  # a client that was interrupted has closed its connection
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield server
    finally:
        server.release.set()
        server.shutdown()
        server.server_close()
