"""Each page's main path in Chromium, against a real `hxri serve`."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.support.documents import PAGE, canonical, endpoint, tag, xrds
from tests.support.programs import free_port, need

PAGES = [
    *("/", "/?xri=two+words", "/welcome", "/names", "/check", "/api", "/help", "/no-such-page"),
    *("/inspect?xri==moved", "/=example*none", "/=a(", "/xri://elsewhere.invalid/"),
    *("/=gazetteer", "/=exampel", "/example", "/inspect?xri==atlas/map.pdf", "/names?q=atlsa"),
    *("/forms", "/forms?xri=@b%D0%B0nk!1/(+a)&other==b", "/forms?xri==a+b"),
]
ONLY_LOOPBACK = (
    "--host-resolver-rules=MAP go.example.org 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
)


@pytest.fixture(scope="module")
def browser():
    program = need("chromium", "chromium-browser", "google-chrome")
    expect.set_options(timeout=30_000)  # the default of 5 s is too short for a busy machine
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[ONLY_LOOPBACK])


@pytest.fixture
def new_page(browser, demo_server, cleanup):
    def open_page(**options):
        context = browser.new_context(base_url=demo_server.url, **options)
        cleanup(context.close)
        return context.new_page()

    return open_page


@pytest.fixture
def page(new_page):
    """Everything that matters works without JavaScript."""
    return new_page(java_script_enabled=False)


def check_looks(page):
    findings = Axe().run(page).response["violations"]
    assert [f["id"] for f in findings if f["impact"] in ("serious", "critical")] == [], page.url
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), page.url


def test_a_demo_link_arrives(page):
    page.goto("/")
    page.locator("#examples a").first.click()
    expect(page.get_by_role("heading", level=1)).to_have_text("You have arrived")


def test_a_mistyped_link_arrives_through_its_suggestion(page, demo_server):
    assert page.goto("/=atlsa/sheets/12").status == 404
    expect(page.get_by_role("heading", level=1)).to_have_text("There is no such name")
    expect(page.get_by_text("QUERY_NOT_FOUND")).to_be_hidden()
    page.get_by_role("link", name="=atlas/sheets/12").click()
    assert page.url == f"{demo_server.url}/welcome?sheet=12"


def test_a_link_is_copied_from_the_directory(new_page, demo_server):
    page = new_page(permissions=["clipboard-read", "clipboard-write"])
    page.goto("/names")
    page.get_by_label("Copy the link of =café").click()
    assert page.evaluate("navigator.clipboard.readText()") == f"{demo_server.url}/=caf%C3%A9"


def test_a_fragment_survives_the_redirect(page, demo_server):
    page.goto("/=example#part")
    assert page.url == f"{demo_server.url}/welcome#part"


def test_the_box_by_keyboard(page):
    page.goto("/")
    expect(page.get_by_label("An XRI, in any form")).to_be_focused()
    page.keyboard.type("@example*support")
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#destination")).to_have_text("https://example.com/help")


def test_selecting_again_and_downloading(page):
    page.goto("/inspect?xri=@example*support")
    page.get_by_label("Media type").fill("application/pdf")
    page.get_by_role("button", name="Select").click()
    expect(page.locator("#destination")).to_have_text("https://example.com/help.pdf")
    with page.expect_download() as download:
        page.get_by_label("Download descriptor 2").click()
    assert "help.pdf" in download.value.path().read_text()


def test_names_and_check(page):
    page.goto("/names")
    page.get_by_label("Name, words or URL").fill("CAFÉ")
    page.keyboard.press("Enter")
    expect(page.locator("tbody th")).to_have_text(["=café"])
    page.get_by_role("link", name="Check").click()
    page.get_by_label("Paste a descriptor").fill(xrds(endpoint()))
    page.get_by_role("button", name="Check").click()
    expect(page.locator(".destination")).to_have_text(PAGE)


def test_forms_are_copied_and_compared(new_page):
    page = new_page(permissions=["clipboard-read", "clipboard-write"])
    page.goto("/forms")
    page.get_by_label("Name", exact=True).fill("=Zoë")
    page.get_by_label("Compare with").fill("xri://=zo%C3%AB")
    page.get_by_role("button", name="Show").click()
    expect(page.get_by_role("heading", name="Equivalent", exact=True)).to_be_visible()
    page.get_by_label("Copy the URI-normal form").click()
    assert page.evaluate("navigator.clipboard.readText()") == "xri://=zo%C3%AB"


def test_the_api_examples_run(new_page):
    page = new_page()
    page.goto("/api")
    links = [link.get_attribute("href") for link in page.get_by_role("link", name="Run it").all()]
    assert [page.request.get(link).status for link in links] == [200] * 7
    page.get_by_role("button", name="Run it").first.click()
    expect(page.locator("[data-result]").first).to_contain_text("An example person")


def test_the_offer_to_handle_links(new_page):
    page = new_page()
    page.goto("/")
    page.get_by_role("button", name="Open web+xri: links here").click()
    expect(page.get_by_role("button", name="Confirm in your browser")).to_be_visible()


@pytest.mark.parametrize(("width", "scheme"), [(1280, "light"), (360, "dark")])
def test_every_page_is_accessible_fits_and_is_self_contained(new_page, demo_server, width, scheme):
    page = new_page(viewport={"width": width, "height": 800}, color_scheme=scheme)
    loaded, messages = [], []
    page.on("request", lambda request: loaded.append(request.url))
    page.on("console", lambda message: messages.append(message.text))
    for target in PAGES:
        page.goto(target)
        page.evaluate("document.querySelector('.technical')?.toggleAttribute('open')")
        check_looks(page)
    assert all(url.startswith(demo_server.url) for url in loaded)
    assert [text for text in messages if "Content Security Policy" in text] == []


def test_awkward_names_and_descriptors_fit(new_page, new_server, net):
    services = [endpoint(f"{PAGE}/{'x' * 200}", tag("Type", f"urn:{n}")) for n in range(200)]
    net.serve("/people/*%D7%90%D7%91", xrds(tag("Ref", "@" + "long" * 100)))
    net.serve("/firms/*" + "long" * 100, xrds(canonical("=!1"), *services, endpoint()))
    page = new_page(viewport={"width": 360, "height": 800})
    page.goto(f"{new_server().url}/inspect?xri==אב/גד")
    rows = page.locator(".services tbody tr:visible")
    expect(rows).to_have_count(10)
    expect(rows.first).to_have_class("chosen")
    page.get_by_text("191 more services").click()
    expect(rows).to_have_count(201)
    page.get_by_text("Source", exact=True).first.click()
    check_looks(page)


def test_a_long_chain_of_refs_fits(new_page, new_server, net):
    for number in range(8):
        net.serve(f"/people/*n{number}", xrds(tag("Ref", f"=n{number + 1}")))
    page = new_page(viewport={"width": 360, "height": 800})
    page.goto(f"{new_server().url}/inspect?xri==n0")
    expect(page.locator("main")).to_contain_text("=n8")
    check_looks(page)


def test_times_and_the_link_to_help_stay_on_one_line(new_page):
    page = new_page(viewport={"width": 360, "height": 800})
    for target, selector in [("/inspect?xri==moved", "time"), ("/", ".hero a")]:
        page.goto(target)
        lines = page.locator(selector).evaluate_all(
            "all => all.map(e => e.getClientRects().length)"
        )
        assert set(lines) == {1}


def test_an_author_and_a_reader_on_a_plain_http_host_under_a_prefix(
    new_page, new_server, net, tmp_path
):
    sheet = net.serve("/view?sheet=A7", "Sheet A7", content_type="text/html")
    (tmp_path / "zone.toml").write_text(
        f'version = 1\nnames.maps.paths."{{rest}}" = "{net.url}/view?sheet={{rest}}"'
    )
    port = free_port()
    site = f"http://go.example.org:{port}/id/"
    new_server(
        port,
        roots=[{"name": "=", "zone": str(tmp_path / "zone.toml")}],
        proxy={"public_url": site, "default_parent": "="},
    )
    page = new_page()
    page.goto(site)
    page.get_by_role("textbox").fill(sheet)
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Copy the link").click()
    expect(page.get_by_text("Copied")).to_be_visible()
    page.get_by_role("textbox").clear()
    page.keyboard.press("ControlOrMeta+V")
    expect(page.get_by_role("textbox")).to_have_value(f"{site}=maps/A7")

    page.goto(f"{site}ma\u200bps/A7")
    page.locator(".suggestions a").click()
    expect(page).to_have_url(sheet)
    page.goto(site)
    page.get_by_role("textbox").fill(f"go.example.org:{port}/id/maps/A7")
    page.keyboard.press("Enter")
    expect(page).to_have_url(sheet)


@pytest.mark.parametrize("has_script", [True, False])
def test_back_and_reload_after_a_fresh_look(new_page, new_server, net, has_script):
    net.serve("/people/*a", xrds(endpoint(net.serve("/page"))))
    page, posts = new_page(java_script_enabled=has_script), []
    page.goto(f"{new_server().url}/inspect?xri==a")
    page.get_by_role("button", name="Check every server").click()
    with page.expect_download() as download:
        page.get_by_label("Download descriptor 1").click()
    assert f"{net.url}/page" in download.value.path().read_text()
    page.get_by_role("link", name="Help").click()
    page.go_back()
    expect(page.locator("#destination")).to_have_text(f"{net.url}/page")
    page.on("request", lambda request: posts.append(request.method == "POST"))
    page.reload()
    expect(page.locator("#destination")).to_have_text(f"{net.url}/page")
    assert any(posts) is not has_script


def test_a_refused_document_is_mended_in_check(new_page, new_server, net):
    net.serve("/people/*a", xrds("\n" * 60, endpoint(f"{PAGE}?a&b"), "\n"))
    page = new_page()
    page.goto(f"{new_server().url}/inspect?xri==a")
    page.get_by_role("button", name="Open it in Check").click()
    page.get_by_role("button", name="Edit line 61").click()
    assert page.evaluate("document.getElementById('document').scrollTop") > 0
    page.keyboard.insert_text(endpoint(f"{PAGE}?a&amp;b"))
    page.get_by_role("button", name="Check").click()
    expect(page.locator(".verdict.good .destination")).to_have_text(f"{PAGE}?a&b")
