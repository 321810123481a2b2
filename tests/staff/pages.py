"""An admin page that stays open, and sends what a browser would."""

from html.parser import HTMLParser


class OpenPage(HTMLParser):
    """`inputs` are those of its largest form that posts."""

    def __init__(self, client, address, response=None):
        super().__init__()
        self.client, self.address = client, address
        self.response = response or client.get(address)
        self._forms, self._select, self._area = [{}], None, None
        self.feed(self.response.text)
        self.inputs = max((each for each in self._forms if "csrfmiddlewaretoken" in each), key=len)

    def handle_starttag(self, tag, attributes):
        given, form = dict(attributes), self._forms[-1]
        name = given.get("name")
        if tag == "form":
            self._forms.append({})
        elif tag == "option" and self._select and ("selected" in given or not form[self._select]):
            form[self._select] = [given.get("value") or ""]
        elif not name or "disabled" in given or "__prefix__" in name:
            self._select = None if tag == "select" else self._select
        elif tag == "select":
            self._select, form[name] = name, []
        elif tag == "textarea":
            self._area, form[name] = name, [""]
        elif tag == "input" and given.get("type") in ("checkbox", "radio"):
            if "checked" in given:
                form.setdefault(name, []).append(given.get("value", "on"))
        elif tag == "input" and given.get("type") not in ("file", "submit"):
            form[name] = [given.get("value") or ""]

    def handle_data(self, data):
        if self._area:
            self._forms[-1][self._area] = [data.removeprefix("\n").replace("\n", "\r\n")]

    def handle_endtag(self, tag):
        self._area = None

    def send(self, **changes):
        return self.client.post(self.address, self.inputs | changes)

    def refused(self, **changes):
        """The page that comes back."""
        response = self.send(**changes)
        assert response.status_code == 200
        return OpenPage(self.client, self.address, response)
