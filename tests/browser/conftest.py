import chromium
import pytest
from dashboard import Dashboard, serving
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        yield chromium.launch(playwright)


@pytest.fixture(scope="session")
def server():
    with serving() as (address, _):
        yield address


@pytest.fixture
def visit(browser, server):
    opened = []

    def open_page(query="", address=server, **options):
        opened.append(Dashboard(browser, f"{address}?{query}", **options))
        return opened[-1]

    yield open_page
    for dashboard in opened:
        dashboard.page.context.close()
        assert not dashboard.faults
