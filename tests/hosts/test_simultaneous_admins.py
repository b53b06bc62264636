"""Two admins who press at the same moment, on each kind of database."""


def test_one_save_one_switch_and_one_next_certificate_win(on):
    on.add_admin()
    on.run("simultaneous_admins.two_at_once")
