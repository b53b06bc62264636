"""Sets up Sentry as the manual's production page says, but keeps every report in memory."""

import sentry_sdk
from sentry_sdk.transport import Transport


class ToFile(Transport):
    def capture_envelope(self, envelope):
        with open("sent", "ab") as file:
            file.write(envelope.serialize() + b"\n")


def start_sentry(transport=ToFile):
    sentry_sdk.init(
        "http://key@127.0.0.1:1/1",
        transport=transport,
        traces_sample_rate=1,
        data_collection={"database_query_data": False, "user_info": False},
    )
