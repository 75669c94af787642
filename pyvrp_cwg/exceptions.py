class SeedWarning(UserWarning):
    """There is a result, but it needs your attention.

    No feasible plan was found, or the data looks wrong or is harmed by rounding. It is
    also given when a GPU or an executor failed and your own CPU did the work, and when
    a later PyVRP has a field or a stopping criterion that we cannot read.
    """


class DeviceError(RuntimeError):
    """The GPU that was asked for cannot be used."""


class NoCardError(DeviceError):
    """There is no GPU at all, which is no fault."""


class TooLargeError(MemoryError, ValueError):
    """Work that was refused before it began, because it cannot fit in memory."""


class FormatError(ValueError):
    """A file that cannot be read. The message is one line: file, line and cause."""
