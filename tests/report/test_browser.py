import pytest

import cvaropt as co
from tests.report.browser import Browser

NAMES = [
    '<img src="logo.png">',
    "</td><script>document.title = 'run'</script>",
    "A & B $x^2$ " + "long " * 30,
]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium = Browser(tmp_path_factory.mktemp("profile"))
    yield chromium
    chromium.close()


def test_a_portfolio_shows_its_figures_and_asks_for_nothing(browser, tmp_path):
    names = [name.strip() for name in NAMES]
    returns = co.sample_returns().set_axis(names, axis="columns")
    portfolio = co.optimize(returns, co.MaxReturn(), [co.CVaRLimit(0.03)])
    page = co.write_report(portfolio, tmp_path / "fund.html", title="Fund <1>")

    assert [url for url in browser.open(page) if not url.startswith("data:")] == [page.as_uri()]
    assert browser.evaluate("[document.title, document.scripts.length]") == ["Fund <1>", 0]
    assert (
        browser.evaluate("[...document.images].map(i => i.naturalWidth > 0 && i.height > 100)") == [True] * 2
    )
    values = browser.evaluate("[...document.querySelectorAll('.value')].map(one => one.innerText)")
    assert values == [f"{portfolio.expected_return:.4%}", f"{portfolio.var:.2%}", "3.00%", "3"]
    rows = browser.evaluate(
        "[...document.querySelectorAll('tr')].map(r => [...r.cells].map(c => c.innerText))"
    )
    for name in names:
        assert [name, f"{portfolio.weights[name]:.2%}"] in [row[:2] for row in rows]

    # The width of A4 inside its margins, in CSS pixels.
    browser.as_printed(680)
    assert browser.evaluate("document.documentElement.scrollWidth") <= 680


def test_the_browser_does_notice_a_request_and_a_broken_figure(browser, tmp_path):
    page = tmp_path / "leaky.html"
    page.write_text(
        '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'"><img src="logo.png">'
    )
    assert (tmp_path / "logo.png").as_uri() in browser.open(page)
    assert browser.evaluate("document.images[0].naturalWidth") == 0
