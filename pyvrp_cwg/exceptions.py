class SeedWarning(UserWarning):
    """The result needs attention: it is infeasible, or a fallback produced it."""


class DeviceError(RuntimeError):
    """The GPU that was asked for cannot be used."""


class NoCardError(DeviceError):
    """There is no GPU at all, which is no fault."""


class TooLargeError(MemoryError, ValueError):
    """Work that was refused before it began, because it cannot fit in memory."""


class FormatError(ValueError):
    """A file that cannot be read. The message is one line: file, line and cause."""
