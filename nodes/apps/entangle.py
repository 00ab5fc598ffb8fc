"""The application that does nothing with its pairs, for studies of the network alone."""

from nodes.apps.base import Application
from nodes.apps.endpoint import Endpoint


class Entangle(Application):
    async def source(self, node: Endpoint) -> None:
        for _ in range(node.pairs):
            node.release(await node.pair())

    destination = source
