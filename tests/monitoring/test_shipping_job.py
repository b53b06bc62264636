from tests.support.manual import recipes


def test_the_manuals_job_ships_each_record_once_though_it_is_killed_while_users_click(on):
    on.add("ship-audit-log.sh", *recipes("monitoring", "A shipping job that survives being killed"))
    on.run("shipping.killed_while_users_click")
