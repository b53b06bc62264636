import resource
from contextlib import contextmanager


@contextmanager
def files_limited_to(size):
    """Make any write beyond that file size fail, as on a full disk. This needs no privileges."""
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))
