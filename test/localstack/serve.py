"""Starts LocalStack in this process, with Python's sockets held to loopback in case a setting misses something."""

import socket
import sys
from functools import partial

LOOPBACK = {"127.0.0.1", "::1", "localhost"}


def hold_to_loopback(event, args):
    if event in ("socket.connect", "socket.bind", "socket.sendto") and args[0].family != socket.AF_UNIX:
        host = args[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        host = args[0]
    else:
        return
    if host not in LOOPBACK:
        message = f"Refused {event} for {host!r}, which is not loopback."
        print(message, file=sys.stderr)
        raise PermissionError(message)


sys.addaudithook(hold_to_loopback)

from localstack.runtime.main import main  # noqa: E402
from twisted.internet import endpoints  # noqa: E402

# LocalStack takes only the port from an IPv4 GATEWAY_LISTEN, and would listen on every interface.
endpoints.TCP4ServerEndpoint = partial(endpoints.TCP4ServerEndpoint, interface="127.0.0.1")

main()
