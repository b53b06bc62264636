import resource
from contextlib import contextmanager


@contextmanager
def files_limited_to(size):
    """A real write fails part of the way, as on a full disk. That needs no privilege."""
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))
