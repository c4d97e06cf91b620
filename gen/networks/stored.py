"""Networks kept in the user's cache folder, so that no search runs twice."""

import json
from collections.abc import Callable
from functools import cache
from importlib.resources import files

from ..common.cache import cache_key, recall, remember
from .network import Network
from .request import Request

_KIND = "networks"


def stored_network(request: Request, context: object, search: Callable[[], Network]) -> Network:
    """What `search` gives, from the cache if that holds a network which meets the request.

    `context` is all else that the search depends on.
    """
    # Python refuses to print a long integer in decimal.
    question = vars(request) | {"rows": [hex(row) for row in request.rows]}
    key = cache_key(search_version(), repr(question), repr(context))
    network = _parse(recall(_KIND, key))
    if network is None or not request.is_met_by(network):
        network = search()
        entry = [network.arrival, network.gates, network.outputs]
        remember(_KIND, key, json.dumps(entry, separators=(",", ":")).encode())
    return network


@cache
def search_version() -> str:
    """A digest of the search's own source, so that any change to it retires old entries."""
    sources = [each for each in files(__package__).iterdir() if each.name.endswith((".py", ".pyc"))]
    return cache_key(*(each.read_bytes() for each in sorted(sources, key=lambda each: each.name)))


def _parse(entry: bytes | None) -> Network | None:
    """The network in a cache entry, or None if the entry is missing or malformed."""
    try:
        arrival, gates, outputs = json.loads(entry or b"")
        network = Network(tuple(arrival), tuple(map(tuple, gates)), tuple(outputs))
    except (ValueError, TypeError):
        return None
    return network if network.is_well_formed() else None
