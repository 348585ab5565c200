"""uvicorn's WebSocket protocol, made to let go of a client that has stopped reading."""

from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol


class Protocol(WebSocketsSansIOProtocol):
    def keepalive_timeout(self) -> None:
        super().keepalive_timeout()
        # Its close waits until all is sent. That is never, and the client's quotes would stay in the book.
        self.transport.abort()
