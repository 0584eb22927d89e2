from tests.support.loopback import server

__all__ = ["server"]
