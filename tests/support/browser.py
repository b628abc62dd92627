"""The console in a real browser, watched for errors and for requests to other hosts."""

import re

import pytest

from app.benchmark.console import find_browser

BROWSER = find_browser()
needs_browser = pytest.mark.skipif(not BROWSER, reason="no chromium on PATH, so the console's browser tests do not run")


class Console:
    def __init__(self, page, url, keys):
        self.page, self.url, self.keys = page, url, keys
        self.errors, self.requests, self._expected = [], [], []
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(error.stack))
        page.on("dialog", self._on_dialog)
        page.context.on("request", lambda request: self.requests.append(request.url))

    def _on_dialog(self, dialog):
        self.errors.append(f"A script opened a dialog: {dialog.type} {dialog.message}")
        dialog.accept()

    def open(self, path="", role="engineer"):
        """Signs in on the way, as a user who follows a link does."""
        self.page.goto(f"{self.url}#/{path}")
        self.field("API key").fill(self.keys[role])
        self.press("Sign in")
        self.button("Sign out").wait_for()

    def expect_failed_request(self, cause):
        """A browser logs each refused request as an error, so a test that provokes one says so."""
        self._expected.append(f"Failed to load resource: .*{cause}")

    def check(self):
        assert [error for error in self.errors if not any(re.match(known, error) for known in self._expected)] == []
        assert [url for url in self.requests if not url.startswith((self.url, "blob:"))] == []

    def look_again(self):
        """As on coming back to the tab, which spares a test the wait for the next poll."""
        self.page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")

    def asked(self, pattern):
        return [url for url in self.requests if re.search(pattern, url)]

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def press(self, name):
        self.button(name).click()

    def field(self, label):
        return self.page.get_by_label(label, exact=True).and_(self.page.locator("input, select, textarea"))

    def tab(self, name):
        self.page.get_by_role("navigation", name="Plant").get_by_role("link", name=name).click()

    def panel(self, name):
        return self.page.get_by_role("region", name=name, exact=True)

    def row(self, table, heading):
        own = self.page.get_by_role("rowheader", name=re.compile(f"^{re.escape(heading)}( |$)"))
        return self.page.get_by_role("table", name=table, exact=True).get_by_role("row").filter(has=own)

    def plot(self, panel, index=0):
        """A chart, once it is drawn."""
        figure = self.panel(panel).locator("figure").nth(index)
        figure.scroll_into_view_if_needed()
        figure.and_(self.page.locator('[aria-busy="false"]')).wait_for()
        return figure.locator(".plot")

    def download(self, button):
        with self.page.expect_download() as started:
            self.press(button)
        return started.value.path().read_bytes()

    @property
    def dialog(self):
        return self.page.get_by_role("dialog")

    @property
    def main(self):
        return self.page.get_by_role("main")
