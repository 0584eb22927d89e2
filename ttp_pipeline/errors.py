"""The failures that a user can act on. Each message names the file and the cause."""


class TtpError(Exception):
    """A failure that is explained by its message alone, with no traceback."""

    exit_status = 1


class InputError(TtpError):
    """Bad input or settings. Trying again changes nothing."""

    exit_status = 2


class NotPublishedError(InputError):
    """A month's readings are not there, or not yet. The monthly DAG waits on this."""


class DamagedError(InputError):
    """A file is damaged or cut short, as it also is while it is being copied."""


class GateError(InputError):
    """The month falls below one of the study's `[gate]` thresholds."""


class DownloadError(TtpError):
    """A server failed in a way that may pass."""


class ResourceError(TtpError):
    """The machine ran out of disk or memory."""
