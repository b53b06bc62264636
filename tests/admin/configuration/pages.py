"""An admin page that a test can leave open and submit later, as a user can in a browser."""

from tests.support import parse
from tests.support.setup import ADMIN


class OpenPage:
    def __init__(self, client, response):
        self.client = client
        self.response = response
        self.html = parse(response)

    @classmethod
    def of(cls, client, configuration):
        return cls(client, client.get(f"{ADMIN}{configuration.pk}/change/"))

    @property
    def text(self):
        return " ".join(self.html.text_content().split())

    @property
    def fields(self):
        (form,) = self.html.xpath("//form[@id='xroadconfiguration_form']")
        return {name: value.strip() for name, value in form.form_values()}

    @property
    def main_button(self):
        (button,) = self.html.find_class("udr-main")
        return button.get("value") or button.text

    def save(self, **edits):
        values = {
            name: value for name, value in (self.fields | edits).items() if value is not False
        }
        return self._post(self.response.request["PATH_INFO"], values)

    def press(self, label, index=0):
        form = self.html.xpath(f"//form[.//input[starts-with(@value, '{label}')]]")[index]
        return self._post(form.action, dict(form.form_values()))

    def download(self):
        return self.client.get(self.html.xpath("//a[.='Download']/@href")[-1], follow=True)

    def _post(self, url, values):
        return OpenPage(self.client, self.client.post(url, values, follow=True))
