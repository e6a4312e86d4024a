"""An ASGI app for Hypercorn, which also speaks cleartext HTTP/2. It takes any WebSocket."""


async def app(scope, receive, send):
    if scope["type"] == "websocket":
        await receive()
        await send({"type": "websocket.accept"})
        await send({"type": "websocket.close"})
    elif scope["type"] == "http":
        await send({"type": "http.response.start", "status": 200, "headers": []})
        await send(
            {"type": "http.response.body", "body": b"HTTP/" + scope["http_version"].encode()}
        )
