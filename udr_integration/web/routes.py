"""Find where the host's URLconf includes the app's URLs, and build the URLs of the app's views."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from django.http import HttpRequest
from django.urls import (
    NoReverseMatch,
    Resolver404,
    URLResolver,
    get_resolver,
    get_urlconf,
    resolve,
    reverse,
)

from udr_integration.xroad import UdrError

_APP_NAME = "udr_integration"


@dataclass(frozen=True)
class Mount:
    """A place in the host's URLconf that includes the app's URLs."""

    # The includes that lead to the app's URLs. The last one is the app's own.
    parents: tuple[URLResolver, ...]

    @property
    def namespaces(self) -> list[str]:
        return [parent.namespace for parent in self.parents if parent.namespace]

    @property
    def parameters(self) -> list[str]:
        """Return the names of the URL prefix's parameters, such as `clinic` in `<slug:clinic>/`."""
        return [name for parent in self.parents for name in parent.pattern.regex.groupindex]

    @property
    def prefix(self) -> str:
        """Return the URL pattern that precedes the app's URLs, such as `<slug:clinic>/udr/`."""
        return "".join(str(parent.pattern) for parent in self.parents)

    def view_name(self, name: str) -> str:
        return ":".join([*self.namespaces, name])


def mounts() -> tuple[Mount, ...]:
    """Return every place where the current URLconf includes the app's URLs."""
    return _cached_mounts(get_resolver(get_urlconf()))


def url_for(request: HttpRequest, name: str) -> str:
    """Return the URL of the app's view called `name`, for use on the current page.

    The host may include the app's URLs under a prefix with parameters, such as `<slug:clinic>/`.
    The values of those parameters are then taken from the current page's URL.
    """
    try:
        return reverse(f"{_APP_NAME}:{name}")
    except NoReverseMatch:
        return _nested_url_for(request, name)


def _nested_url_for(request: HttpRequest, name: str) -> str:
    """Return the URL of one of the app's views when a plain `reverse()` cannot find it.

    A plain `reverse()` fails if the host includes the app's URLs inside a namespace, or under a
    prefix with parameters. If the URLs are included in several namespaces, prefer the namespace of
    the current page.
    """
    try:
        # The path is resolved again, because middleware may have removed a parameter from
        # `request.resolver_match`.
        page = resolve(request.path_info)
        namespaces, values = page.namespaces, page.kwargs
    except Resolver404:
        namespaces, values = [], {}

    def distance(mount: Mount) -> int:
        """Return how far `mount` is from the current page, so that the nearest is tried first.

        `mount` is a place where the URLconf includes the app's URLs. Each of the host's namespaces
        around `mount` adds one to the distance, unless the page is in that namespace too.
        """
        return len(set(mount.namespaces[:-1]) - set(namespaces))

    cause = "the app's URLs are not included"
    for mount in sorted(mounts(), key=distance):
        kwargs = {key: values[key] for key in mount.parameters if key in values}
        try:
            return reverse(mount.view_name(name), kwargs=kwargs)
        except NoReverseMatch:
            cause = f"the page's URL lacks a named parameter for the app's prefix {mount.prefix}"
    raise UdrError("internal_error", cause)


@lru_cache(maxsize=16)
def _cached_mounts(root: URLResolver) -> tuple[Mount, ...]:
    return tuple(_find_mounts(root, ()))


def _find_mounts(resolver: URLResolver, parents: tuple[URLResolver, ...]) -> Iterator[Mount]:
    for child in resolver.url_patterns:
        if not isinstance(child, URLResolver):
            continue
        if child.app_name == _APP_NAME:
            yield Mount((*parents, child))
        else:
            yield from _find_mounts(child, (*parents, child))
