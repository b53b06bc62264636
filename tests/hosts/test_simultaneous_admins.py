"""Tests of two admins who press a button at the same moment, on each kind of database."""


def test_only_one_of_two_simultaneous_changes_is_made_and_a_check_holds_no_lock(on):
    on.add_admin()
    on.run("simultaneous_admins.two_at_once")
