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


@pytest.fixture(scope="session")
def spare_tabs():
    """A tab that has run the page's libraries before opens it at half the cost of a new one."""
    return []


@pytest.fixture
def visit(browser, server, spare_tabs):
    opened = []

    def open_page(query="", address=server, **options):
        is_plain = address == server and options.keys() <= {"size"}
        tab = spare_tabs.pop() if is_plain and spare_tabs else None
        opened.append((Dashboard(browser, f"{address}?{query}", tab=tab, **options), is_plain))
        return opened[-1][0]

    yield open_page
    faults = [fault for dashboard, _ in opened for fault in dashboard.faults]
    for dashboard, is_plain in opened:
        if is_plain and not spare_tabs:
            dashboard.page.goto(f"{server}/liveness")
            dashboard.page.evaluate("localStorage.clear()")
            dashboard.page.mouse.move(0, 0)
            spare_tabs.append(dashboard.page)
        else:
            dashboard.page.context.close()
    assert not faults
