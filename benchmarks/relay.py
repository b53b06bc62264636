"""Simulates a distant database by forwarding a local port to it and delaying each round trip.

The command-line arguments are `HOST PORT SECONDS`.
"""

import asyncio
import sys
from contextlib import suppress


async def _pass_on(
    source: asyncio.StreamReader, target: asyncio.StreamWriter, delay: float
) -> None:
    loop = asyncio.get_running_loop()
    with suppress(OSError):
        while data := await source.read(2**16):
            loop.call_later(delay, target.write, data)
    loop.call_later(delay, target.close)


async def _serve(host: str, port: int, delay: float) -> None:
    async def relay(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        answers, server = await asyncio.open_connection(host, port)
        await asyncio.gather(_pass_on(reader, server, delay), _pass_on(answers, writer, 0))

    listener = await asyncio.start_server(relay, "127.0.0.1", 0)
    print(listener.sockets[0].getsockname()[1], flush=True)
    await listener.serve_forever()


if __name__ == "__main__":
    asyncio.run(_serve(sys.argv[1], int(sys.argv[2]), float(sys.argv[3])))
