"""A transport that stores what Elastic APM would send."""

from elasticapm.transport.http_base import HTTPTransportBase

events = []


class InMemory(HTTPTransportBase):
    def queue(self, event_type, data, flush=False):
        events.append(self._process_event(event_type, data) if data else None)

    def start_thread(self, pid=None):
        pass

    def close(self):
        pass
