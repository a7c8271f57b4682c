"""Servers on loopback for the tests of storage, and an environment in which no client looks anywhere else."""

import http.client
import os
import socket
import subprocess
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

KEY, SECRET, AZURE_KEY = "dummyid", "dummysecret", "ZHVtbXk="


def free_ports(count):
    """SeaweedFS also listens 10,000 above each of its ports."""

    def is_free(port):
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                return False
        return True

    start = 2000 + os.getpid() % 700 * 10
    return [port for port in range(start, start + 200) if is_free(port) and is_free(port + 10_000)][:count]


def closed_environment(metadata, home):
    """Dummy keys, and every cloud's metadata service at the given mock."""
    foreign = ("AWS_", "AZURE_", "GOOGLE_", "GCE_", "IDENTITY_", "MSI_", "CLOUDSDK_")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
    kept = {name: value for name, value in kept.items() if not name.lower().endswith("_proxy")}
    host = metadata.removeprefix("http://")
    return kept | {
        "HOME": str(home),
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_ENDPOINT_URL": metadata,
        "AWS_METADATA_ENDPOINT": metadata,
        "AWS_EC2_METADATA_SERVICE_ENDPOINT": metadata,
        "GCE_METADATA_HOST": host,
        "GCE_METADATA_IP": host,
        "AZURE_MSI_ENDPOINT": metadata,
        "IDENTITY_ENDPOINT": metadata,
    }


@contextmanager
def process(command, environment, folder):
    with open(folder / "log", "w") as log:
        running = subprocess.Popen(command, env=environment, cwd=folder, stdout=log, stderr=log)
    try:
        yield running
    finally:
        running.kill()
        running.wait()


def when_ready(action, seconds=90):
    deadline = time.monotonic() + seconds
    while True:
        try:
            return action()
        except Exception:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.2)


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def serve(self):
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append((self.command, self.path))
        self.server.respond(self)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = serve  # noqa: N815

    def answer(self, status, body=b"", headers=(), cut=False):
        self.send_response_only(status)
        for name, value in ({"content-length": len(body)} | dict(headers)).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else body[: len(body) // 2] if cut else body)
        self.close_connection = cut

    def forward(self, endpoint):
        """The Host header stays, since the signature covers it."""
        upstream = http.client.HTTPConnection(endpoint.removeprefix("http://"))
        upstream.request(self.command, self.path, self.body, dict(self.headers))
        with upstream.getresponse() as response:
            headers = {name.lower(): value for name, value in response.getheaders()}
            body = response.read()
        upstream.close()
        return response.status, body, {name: value for name, value in headers.items() if name != "transfer-encoding"}


class Server(ThreadingHTTPServer):
    request_queue_size = 512

    def handle_error(self, request, client_address):
        """A client that gives up on a request is no fault of the test's."""


@contextmanager
def serving(respond):
    server = Server(("127.0.0.1", 0), Handler)
    server.respond, server.requests, server.url = respond, [], f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()


def files(content, ranges):
    """Responds as a web server that has these files, under their paths."""

    def respond(request):
        body = content.get(request.path.partition("?")[0])
        if body is None:
            return request.answer(404)
        tag = {"etag": f'"{hash(body)}"'}
        if not (ranges and "Range" in request.headers):
            return request.answer(200, body, tag)
        first, last = map(int, request.headers["Range"].removeprefix("bytes=").split("-"))
        last = min(last, len(body) - 1)
        return request.answer(206, body[first : last + 1], tag | {"content-range": f"bytes {first}-{last}/{len(body)}"})

    return respond
