"""A real HTTP server on loopback, answering with a function of the request."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, unquote, urlsplit


@contextmanager
def serving(answer):
    """`answer(request)` gives a body, or (status, body), or (status, body, headers). Yields `url` and `requests`."""
    seen = []

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"  # or a client that sends "Expect: 100-continue" waits for ever

        def respond(self):
            url = urlsplit(self.path)
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            request = SimpleNamespace(
                method=self.command,
                path=unquote(url.path),
                target=self.path,
                query=dict(parse_qsl(url.query)),
                headers=self.headers,
                body=body,
                base=base,
            )
            seen.append(request)
            reply = answer(request)
            status, content, headers = (*reply, {})[:3] if isinstance(reply, tuple) else (200, reply, {})
            content = content if isinstance(content, bytes) else json.dumps(content).encode()
            self.send_response(status)
            for name, value in {"Content-Length": len(content), "Connection": "close", **headers}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = do_PUT = do_HEAD = do_DELETE = respond

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    base = f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    try:
        yield SimpleNamespace(url=base, requests=seen)
    finally:
        server.shutdown()
        server.server_close()


def settings_for(server, extra=""):
    """Every service at this one server, and no waiting."""
    names = ("ons", "siga", "nasa_power", "open_meteo_archive", "open_meteo_forecast", "cds")
    urls = "".join(f'{name} = "{server.url}/{name}"\n' for name in names)
    urls += f'sintegre = "{server.url}/Deck_Previsao_{{date}}.zip"\nearthdata_search = "{server.url}/search/"\n'
    return f"{extra}\n[network]\ntries = 3\nfirst_wait_s = 0\npacing = 0\nlongest_wait_s = 5\n[urls]\n{urls}"
