"""What the package raises and warns of. The message of each error ends with the remedy, where there is one."""


class Error(Exception):
    """Any failure of a job."""


class UsageError(Error, ValueError):
    """The keywords are invalid, or contradict each other."""


class InputError(Error, ValueError):
    """The input cannot be read as a graph."""


class FileError(Error, OSError):
    """The system refused to open, read or write a file."""


class ResourceError(Error):
    """The job needs more memory or scratch space than it may use."""


class InternalError(Error):
    """A fault in Triadic."""


class TriadicWarning(UserWarning):
    """The input may have been misread, or an interval may not hold."""
