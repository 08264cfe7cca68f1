"""Keeps the DDS traffic of tests, demos and benchmarks on this machine. The node never uses it."""

import errno
import os
import socket

_DOMAINS = 100


class Loopback:
    """A domain that no other holder on this machine has, for as long as this object is open."""

    def __init__(self) -> None:
        # Linux frees such a socket's name when its holder ends, however that happens.
        self._claim = socket.socket(socket.AF_UNIX)
        self.environment = {
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
            "ROS_STATIC_PEERS": "",
            "ROS_DOMAIN_ID": str(self._claim_a_domain()),
        }
        """Variables to set before rclpy.init."""
        if os.environ.get("ROS_DISTRO") == "humble":
            self.environment["ROS_LOCALHOST_ONLY"] = "1"

    def close(self) -> None:
        self._claim.close()

    def _claim_a_domain(self) -> int:
        # From a random one on, so that a domain is seldom used again while its last user lingers.
        first = os.urandom(1)[0]
        for domain in (1 + (first + step) % _DOMAINS for step in range(_DOMAINS)):
            try:
                self._claim.bind(f"\0gdc_vo_domain_{domain}")
            except OSError as error:
                if error.errno != errno.EADDRINUSE:
                    raise
            else:
                return domain
        raise OSError(f"all {_DOMAINS} ROS domains are taken by other tests")


_held: list[Loopback] = []


def loopback_environment() -> dict[str, str]:
    """The variables of a domain that this process holds until it ends."""
    _held.append(Loopback())
    return _held[-1].environment
