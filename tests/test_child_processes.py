"""Tests that a test's child process, if it hangs, fails the test and leaves nothing running."""

import socket

import pytest

from tests.support import ROOT
from tests.support.processes import Child

HANGING = ROOT / "tests" / "hosts" / "parts" / "hanging.py"


def fail(_child):
    raise TimeoutError("The test itself failed")


@pytest.mark.parametrize(
    "wait",
    [Child.finish, lambda child: child.read_until("never"), lambda child: None, fail],
    ids=["for its end", "for a line", "on leaving the block", "after a failure"],
)
def test_a_child_that_hangs_is_killed_with_its_own_child_and_its_output_is_shown(wait):
    def run_one_that_hangs():
        with Child(HANGING, pass_fds=[theirs.fileno()]) as child:
            child.read_until("started")
            child.timeout = 0.1
            wait(child)

    ours, theirs = socket.socketpair()
    with ours:
        with theirs, pytest.raises(TimeoutError, match=r"(s:\nstarted\n|itself failed)$"):
            run_one_that_hangs()
        ours.settimeout(20)
        # The socket reaches its end only after both processes have exited.
        assert ours.recv(1) == b""
