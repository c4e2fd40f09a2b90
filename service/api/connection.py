"""Two things that ASGI does not offer: dropping a connection, and hearing that the server is stopping."""

import time

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

SCOPE_KEY = "scm.connection"


class Connection(HttpToolsProtocol):
    """Uvicorn's protocol, which also puts itself in each request's scope."""

    stopping_since: float | None = None

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self.scope[SCOPE_KEY] = self  # type: ignore[literal-required]

    def shutdown(self) -> None:
        self.stopping_since = time.monotonic()
        super().shutdown()

    def drop(self) -> None:
        """Closing would first wait for the client to read what is buffered, which a stalled one never does."""
        self.transport.abort()
