def test_an_upgraded_portal_books_audits_searches_and_saves_a_form_once(database):
    assert "Every step passed." in database.run("-m", "tests.portal.upgrade_script")
