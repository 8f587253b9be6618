import shutil
from dataclasses import dataclass

import pytest

_BROWSERS = ("chromium", "chromium-browser", "google-chrome")

# Text that sticks out of its chart, or lies on other text of that chart. Slanted labels' boxes overlap harmlessly.
_CROWDED = """() => [...document.querySelectorAll('figure svg')].flatMap(svg => {
    const frame = svg.getBoundingClientRect();
    const texts = [...svg.querySelectorAll('text')].filter(text => text.textContent.trim())
        .map(text => [text.textContent, text.getBoundingClientRect(), /rotate\\(-30/.test(text.outerHTML)]);
    const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 5;
    const outside = a => a.left < frame.left - 4 || a.right > frame.right + 4
        || a.top < frame.top - 4 || a.bottom > frame.bottom + 4;
    return texts.filter(([, a, slanted], i) =>
        outside(a) || (!slanted && texts.slice(0, i).some(([, b]) => overlap(a, b)))).map(([text]) => text);
})"""
_DANGLING = """() => [...document.body.innerHTML.matchAll(/(?:url\\(|href=")#([\\w-]+)/g)]
    .map(found => found[1]).filter(id => !document.getElementById(id))"""


@dataclass
class Opened:
    page: object
    text: str
    charts: int
    figures: dict

    def rows(self, header):
        """The cells of the first table that has this column."""
        table = self.page.locator("table", has=self.page.get_by_role("columnheader", name=header, exact=True)).first
        return table.evaluate("table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent))")


@pytest.fixture(scope="module")  # Playwright's event loop must not outlive these tests
def browser():
    path = next(filter(None, map(shutil.which, _BROWSERS)), None)
    if path is None:
        pytest.skip("there is no Chromium on PATH, so the reports are not opened in a browser")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def open_report(browser):
    """Open a report, and hold it to what every report promises."""
    page = browser.new_page(offline=True)
    trouble, requests = [], []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))

    def fits(width, media):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        return page.evaluate("document.documentElement.scrollWidth") <= width

    def open_(path):
        requests.clear()
        page.goto(path.as_uri())
        assert fits(360, "screen"), "wider than a phone"
        assert fits(680, "print"), "wider than A4"
        assert fits(900, "screen")
        assert trouble == []
        assert requests == [path.as_uri()]
        assert page.locator("script, img, iframe, a").count() == 0
        assert page.evaluate(_CROWDED) == []
        assert page.evaluate(_DANGLING) == []
        ids = page.evaluate("[...document.querySelectorAll('[id]')].map(element => element.id)")
        assert len(ids) == len(set(ids))
        cards = "[...document.querySelectorAll('.figures dt')].map(dt => [dt.textContent, dt.nextSibling.textContent])"
        return Opened(page, page.inner_text("body"), page.locator("figure svg").count(), dict(page.evaluate(cards)))

    yield open_
    page.close()
