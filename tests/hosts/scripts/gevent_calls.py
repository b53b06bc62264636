"""Makes calls under gevent for `tests/xroad/test_patched_ssl.py`, and prints their results."""

import sys

import gevent.monkey


def main(certificate, *urls):
    from tests.support.servers import ask
    from udr_integration.xroad import UdrError

    # gevent looks names up in this thread pool, so a lookup would now have to wait.
    pool, busy = (
        gevent.get_hub().threadpool,
        gevent.monkey.get_original("_thread", "allocate_lock")(),
    )
    with busy:
        for _ in range(pool.maxsize):
            pool.spawn(wait_for, busy)
        for url in urls:
            try:
                with gevent.Timeout(20):  # This ends the process if the call ignores its timeout.
                    ask(url, server_certificate=certificate, timeout=1.5)
                print("issued")
            except UdrError as error:
                print(error.code)


def wait_for(lock):
    with lock:
        pass


if __name__ == "__main__":
    gevent.monkey.patch_all()
    main(*sys.argv[1:])
