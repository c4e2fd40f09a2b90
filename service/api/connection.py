"""What ASGI does not offer: sending without a copy, dropping a connection, and hearing that the server stops."""

import asyncio
import sys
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

    async def drained(self, stall_seconds: float) -> bool:
        """Wait until more may be sent; False if the client takes nothing at all for `stall_seconds`."""
        while self.flow.write_paused and not self.transport.is_closing():
            backlog = self._backlog_bytes()
            try:
                await asyncio.wait_for(self.flow.drain(), stall_seconds)
            except TimeoutError:
                if not self.transport.is_closing() and self._backlog_bytes() >= backlog:
                    return False
        return True

    def _backlog_bytes(self) -> int:
        """What the client has yet to take. The system's share counts, as it accepts more only in large steps."""
        queued = 0
        if sys.platform == "linux":
            import fcntl
            import termios

            socket = self.transport.get_extra_info("socket")
            queued = int.from_bytes(fcntl.ioctl(socket.fileno(), termios.TIOCOUTQ, bytes(4)), sys.byteorder)
        return self.transport.get_write_buffer_size() + queued

    def write_chunk(self, data: memoryview) -> None:
        """Send part of a chunked reply. Uvicorn would copy it to frame it, holding up every computing thread."""
        if not self.transport.is_closing():
            self.transport.writelines([b"%x\r\n" % len(data), data, b"\r\n"])

    def drop(self) -> None:
        """Closing would first wait for the client to read what is buffered, which a stalled one never does."""
        self.transport.abort()
