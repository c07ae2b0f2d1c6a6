"""Does what the page of kept sites does, over the same requests."""

import base64
import datetime as dt
import json
import time
from urllib.parse import urlencode, urlsplit
from urllib.request import Request, urlopen

TODAY = dt.date.today()
TUNNEL = {
    "title": "Tunnel 1",
    "pest": "spider-mite",
    "size": "2000",
    "temperature": "21",
    "date": str(TODAY),
    "counted": "mites",
    "total": "9",
    "samples": "60",
    "limit": "10",
    "pack": "2000",
    "price": "24",
}


def day(offset):
    return str(TODAY + dt.timedelta(offset))


def in_process(app):
    client = app.test_client()

    def post(path, body):
        headers = {"Origin": "http://localhost", "X-Optbio-Key": app.config["KEY"]}
        return client.post(path, data=body, headers=headers).json

    return post


def over_http(address):
    origin, key = "http://" + urlsplit(address).netloc, address.partition("#key=")[2]

    def post(path, body):
        with urlopen(
            Request(origin + path, body, {"Origin": origin, "X-Optbio-Key": key})
        ) as reply:
            return json.load(reply)

    return post


class Tab:
    def __init__(self, post, site=""):
        self.post, self.site, self.page = post, site, {"revision": "", "typed": {}}

    def ask(self, action, typed=None, files=None):
        query = urlencode({"site": self.site, "revision": self.page["revision"]})
        sent = {
            field: [self.post(f"/uploads?name={name}", text.encode()) for name, text in own.items()]
            for field, own in (files or {}).items()
        }
        reply = self.post(
            f"/sites/{action}?{query}", json.dumps({"typed": typed or {}, "files": sent}).encode()
        )
        if "view" in reply["panels"]:
            self.page = reply
        return reply

    def add(self, files=None, **changes):
        reply = self.ask("add_site", TUNNEL | changes, files)
        assert reply["faults"] == {}
        self.site = reply["go_to"].removeprefix("site/")
        self.ask("site")
        return self

    def save(self, action, changes, files=None):
        """The form as it is shown, with those changes."""
        return self.ask(action, self.page["typed"] | changes, files)

    def visit(self, offset, mites, **more):
        typed = {
            "visit.date": day(offset),
            "count.0.samples": "60",
            "count.0.total.mites": str(mites),
        }
        return self.save("visit", typed | more)

    def field(self, kind, ending):
        return [n for n in self.page["typed"] if n.startswith(kind) and n.endswith(ending)]

    def once_planned(self):
        until, news = time.monotonic() + 600, "site_news" if self.site else "farm_news"
        while self.ask(news)["is_busy"]:
            assert time.monotonic() < until
            time.sleep(0.2)
        return self.ask("site" if self.site else "farm")["panels"]

    def download(self, action):
        return base64.b64decode(self.ask(action)["download"][1])
