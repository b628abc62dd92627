import re

import pytest


def test_the_page_needs_no_key_and_allows_no_other_host_or_inline_script(site):
    page = site.server.client.get("/")
    assert page.status_code == 200 and 'data-needs-key="true"' in page.text
    policy = page.headers["content-security-policy"]
    assert "default-src 'none'" in policy and "script-src 'self';" in policy
    assert "unsafe" not in policy and "http" not in policy and "*" not in policy
    addresses = re.findall(r'(?:href|src)="([^#"][^"]*)"', page.text)
    assert addresses and all(address.startswith("/site/rto/") for address in addresses)
    assert {site.server.client.get(address).status_code for address in addresses} == {200}


def test_without_a_prefix_or_keys_addresses_are_relative_and_no_key_is_asked_for(server):
    page = server.client.get("/").text
    assert 'src="console/main.js"' in page and 'data-needs-key="false"' in page


def test_the_charting_library_is_sent_packed_and_only_once(site):
    first = site.server.client.get("/console/plotly.js")
    assert "plotly.js v" in first.text[:100] and first.headers["content-type"].startswith("text/javascript")
    assert first.num_bytes_downloaded < len(first.content) / 2
    again = site.server.client.get("/console/plotly.js", headers={"If-None-Match": first.headers["etag"]})
    assert (again.status_code, again.content) == (304, b"")


@pytest.mark.parametrize("name", ["", "missing.js", "pages", "site.py", "%2e%2e/site.py"])
def test_only_the_consoles_own_files_are_served(site, name):
    assert site.server.client.get(f"/console/{name}").status_code == 404
