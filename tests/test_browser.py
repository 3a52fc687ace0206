"""The site, a notebook in JupyterLab and the planner, in a real browser."""

import contextlib
import functools
import http.server
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import docx
import pytest
from cases import HOSTILE, KNOWN, PRIOR, ROOT
from playwright.sync_api import expect, sync_playwright
from test_server import planner

import commensurate_ssd as cs

SITE = ROOT / "_site"
CHAPTERS = ("01_priors", "02_approximation", "03_posteriors", "04_criteria", "05_application")
expect.set_options(timeout=60_000)


pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser(program):
    path = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 1300, "height": 1000}) as context:
        context.set_default_timeout(60_000)
        yield context.new_page()


@pytest.fixture(scope="module")
def site(program, browser):
    program("npm")
    subprocess.run([sys.executable, "docs/build.py"], cwd=ROOT, check=True)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=SITE)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@contextlib.contextmanager
def serving(*command, folder):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    private = dict.fromkeys(
        ("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"), str(folder / "jupyter")
    )
    with subprocess.Popen(
        [sys.executable, *command, f"--port={port}", "--no-browser"], cwd=folder, env=os.environ | private
    ) as server:
        try:
            for _ in range(600):
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                assert server.poll() is None
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}/"
        finally:
            server.terminate()


class Links(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.targets, self.ids = [], set()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.targets += [value for name, value in attrs if name in ("href", "src")]
        self.ids |= {value for name, value in attrs if name == "id"}


def test_links_resolve(site):
    pages = {path: Links(path) for path in SITE.rglob("*.html")}
    assert len(pages) > len(list((ROOT / "nbs").glob("**/[!.]*.ipynb")))
    for path, links in pages.items():
        for link in (link for link in map(urlsplit, links.targets) if not link.scheme):
            target = (path.parent / unquote(link.path)).resolve() if link.path else path
            assert target.exists(), (path, link)
            assert not link.fragment or link.fragment in pages[target].ids, (path, link)


def test_every_page_renders_its_mathematics_fits_a_phone_and_stays_on_its_host(site, page):
    faults, formulae = [], 0
    page.on("request", lambda request: request.url.startswith((site, "data:")) or faults.append(request.url))
    page.on(
        "response", lambda reply: reply.status < 400 or "favicon" in reply.url or faults.append(reply.url)
    )
    page.on("pageerror", lambda error: faults.append(error))
    page.set_viewport_size({"width": 390, "height": 800})
    for path in sorted(SITE.rglob("*.html")):
        page.goto(site + path.relative_to(SITE).as_posix())
        formulae += (rendered := page.locator(".math .katex").count())
        assert (
            rendered == page.locator(".math").count() and not page.locator(".katex-error, .stderr").count()
        ), path
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, path
    assert formulae > 100 and not faults


def test_every_control_of_a_static_dashboard_changes_what_it_shows(site, page):
    pages = [path for path in SITE.rglob("*.html") if 'class="cs-static"' in path.read_text(encoding="utf-8")]
    assert len(pages) >= 10 and {path.stem for path in pages} >= set(CHAPTERS)
    for path in pages:
        assert path.stat().st_size < 3e6, path
        page.goto(site + path.relative_to(SITE).as_posix())
        expect(page.locator(".cs-live")).to_contain_text("jupyter lab")
        controls = page.locator(".cs-controls [name]").all()
        assert len(controls) in (2, 3) or path.stem not in CHAPTERS, path
        for control in controls:
            pictures = set()
            for key in ("End", "Home"):
                control.press(key)
                pictures.add(page.locator(".cs-pictures").inner_html())
            assert len(pictures) == 2, (path, control.get_attribute("name"))


def test_a_static_dashboard_shows_the_design_that_its_controls_describe(site, page):
    page.goto(f"{site}nbs/04_criteria.html")
    summary = page.locator(".cs-static .cs-summary")
    expect(summary).to_contain_text("42 patients")
    page.locator("[name=length]").press("ArrowLeft")
    page.locator("[name=criterion]").select_option(index=1)
    page.locator("[name=spread]").select_option(index=1)
    expect(page.locator(".cs-controls b")).to_have_text("0.45")
    unsure = cs.Continuous(variance=cs.UnknownVariance(5, guess=0.35))
    expect(summary).to_contain_text(f"{cs.sample_size(PRIOR, cs.ALC(length=0.45), unsure).n_total} patients")


def test_a_static_control_that_does_not_apply_is_disabled(site, page):
    page.goto(f"{site}nbs/01_priors.html")
    expect(page.locator("[name=s0]")).to_be_enabled()
    page.locator("[name=weights]").select_option(index=1)
    expect(page.locator("[name=s0]")).to_be_disabled()


def test_the_home_page_leads_through_the_five_chapters(site, page):
    page.goto(site)
    assert 25 <= page.locator(".sidebar-tree a:visible").count() <= 40
    assert not page.locator(".sidebar-tree .toctree-l2 > a:visible").count()
    assert all(page.locator(f"article a[href='nbs/{name}.html']").count() for name in CHAPTERS)
    page.locator("article").get_by_role("link", name="The collective prior").click()
    for name in CHAPTERS:
        expect(page).to_have_url(f"{site}nbs/{name}.html")
        expect(page.locator(".cell:not(.tag_hide-input)", has_text="def ").first).to_be_visible()
        page.locator("article p", has_text="Next:").get_by_role("link").first.click()


def test_the_navigation_is_short_and_has_the_current_page_in_view(site, page):
    page.set_viewport_size({"width": 1300, "height": 700})
    last_pages = [
        max(folder.glob("[0-9]*.html")) for folder in SITE.glob("nbs/**/") if any(folder.glob("0*.html"))
    ]
    assert len(last_pages) > 10
    for path in [*last_pages, SITE / "docs/contributing.html"]:
        page.goto(site + path.relative_to(SITE).as_posix())
        expect(page.locator(".sidebar-tree .current-page > a")).to_be_in_viewport(ratio=0.9)
        assert page.locator(".sidebar-tree a:visible").count() <= (60 if "inside" in path.parts else 45), path


def test_a_chapter_fits_the_common_screens(site, page):
    page.goto(f"{site}nbs/05_application.html")
    for width in (768, 1024, 1200, 1280, 1366, 1440, 1536, 1920):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_search(site, page):
    page.goto(f"{site}search.html?q=hellinger")
    expect(page.locator("#search-results")).to_contain_text("Sources of earlier evidence")


def enter(field, value):
    field.fill(str(value))
    field.press("Enter")


def test_a_notebooks_dashboard_in_jupyterlab(page, tmp_path):
    shutil.copy(ROOT / "nbs/05_application.ipynb", tmp_path)
    offline = [
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    options = [
        "--ip=127.0.0.1",
        "--allow-root",
        "--IdentityProvider.token=test",
        "--expose-app-in-browser",
        *offline,
    ]
    with serving("-m", "jupyterlab", *options, folder=tmp_path) as address:
        page.goto(f"{address}lab/tree/05_application.ipynb?token=test")
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
        )
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        page.locator(".jp-WindowedPanel-outer").evaluate("panel => panel.scrollTo(0, panel.scrollHeight)")
        summary = page.locator(".jupyter-widgets .cs-summary")
        expect(summary).to_contain_text("just met at 41.8")
        length = page.locator(".cs-control", has_text="Whole length")
        enter(length.locator("input"), 0.4)
        expect(summary).to_contain_text(
            f"{cs.sample_size(PRIOR, cs.ACC(length=0.4), KNOWN).n_total} patients,"
        )
        expect(length.locator("input")).to_have_value("0.4")
        length.locator(".noUi-handle").press("End")
        expect(summary).to_contain_text("0 patients: the prior alone")


@pytest.fixture
def upload(page, tmp_path):
    def send(button, name):
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name=button).click()
        chooser.value.set_files(tmp_path / name)

    return send


@pytest.fixture
def download(page, tmp_path):
    def fetch(link):
        with page.expect_download() as started:
            page.get_by_text(link).click()
        started.value.save_as(path := tmp_path / started.value.suggested_filename)
        return path

    return fetch


def test_a_control_arm_binomial_design_from_an_upload_to_word(page, tmp_path, upload, download):
    def control(words):
        return page.locator(".cs-control:visible", has_text=words)

    rows = [("Oak", 23, 107), ("Elm", 12, 44), ("Ash", 9, 39)]
    (tmp_path / "arms.csv").write_text(
        "study,outcome,arm,events,n\n"
        + "".join(
            f"{s},response,placebo,{r},{n}\n{s},response,drug,20,40\n{s},death,placebo,1,{n}\n"
            for s, r, n in rows
        )
    )
    placebo = cs.MAPPrior(
        cs.read_sources(tmp_path / "arms.csv", arm="b", where={"outcome": "response"}), tau_scale=0.5
    )
    priors = cs.ArmPriors(b=cs.RobustPrior(placebo, w=0.2, vague=cs.BetaPrior(1, 1)))
    expected = cs.sample_size(priors, cs.Power(cs.Rule(better="higher")), cs.Binary(0.6, 0.25), ratio=2)
    with planner(tmp_path) as address:
        page.goto(address)
        answer = page.locator(".cs-answer")
        expect(answer).to_contain_text("158 patients")
        control("The evidence is about").locator("select").select_option(
            label="How patients do on the control"
        )
        upload("Upload studies", "arms.csv")
        expect(page.locator(".cs-preview")).to_contain_text("death")
        control("Keep the rows where outcome").locator("select").select_option(label="response")
        expect(page.locator(".cs-source")).to_have_count(3)
        control("Family of prior").locator("select").select_option(label="Meta-analytic-predictive (MAP)")
        control("Make it robust").locator("select").select_option(label="Yes, with the usual vague part")
        enter(control("Event probability in the placebo arm").locator("input"), 250)
        expect(answer.get_by_role("alert")).to_contain_text("no answer until")
        expect(answer.locator("img")).to_be_hidden()
        enter(control("Event probability in the placebo arm").locator("input"), 25)
        enter(control("Event probability in arm A").locator("input"), 60)
        enter(control("Patients in arm A for each").locator("input"), 2)
        enter(control("Name of the treatment").last.locator("input"), HOSTILE[0])
        expect(answer).to_contain_text(
            f"{expected.n_a} in the {HOSTILE[0]} arm and {expected.n_b} in the placebo arm"
        )
        expect(answer.get_by_role("status")).to_have_count(0)
        control("Effect measure").locator("select").select_option(label="Risk difference")
        expect(answer).to_contain_text("The scale has changed")
        page.wait_for_timeout(1000)  # for anything that the browser's sliders might send back
        expect(control("True risk difference").locator("input")).to_have_value("35")
        for size in ({"width": 390, "height": 800}, {"width": 1300, "height": 800}):
            page.set_viewport_size(size)
            control("Interim looks").scroll_into_view_if_needed()
            expect(answer.locator("img")).to_be_in_viewport()
            assert page.locator(".cs-planner").evaluate("planner => planner.scrollWidth") <= size["width"]
        page.get_by_role("button", name="Prepare the report").click()
        written = docx.Document(download("Download for Word"))
    assert (
        f"{expected.n_total} patients" in written.paragraphs[0].text
        and HOSTILE[0] in written.paragraphs[0].text
    )
    assert len(written.inline_shapes) > 5


def test_the_planner_from_an_upload_to_a_plan(page, tmp_path, upload, download):
    (tmp_path / "good.csv").write_text(
        f"study;estimate;se;w\n{HOSTILE[0]};-0,3;0,4;0,1\n$a$ $b$;-0,2;0,5;0,2\n"
    )
    (tmp_path / "bad.csv").write_text("study,estimate,se\nA,1,\n")
    (tmp_path / "huge.csv").write_bytes(b"1," * 10_500_000)
    dialogs = []
    page.on("dialog", lambda dialog: dialogs.append(dialog.dismiss()))
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.on("websocket", lambda connection: requests.append(connection.url))
    with planner(tmp_path) as address:
        page.goto(address)
        summary = page.locator(".cs-summary")
        page.get_by_role("button", name="Paper's example").click()
        expect(summary).to_contain_text("42 patients")
        enter(page.locator(".cs-control", has_text="Whole length").locator("input"), 0.3)
        upload("Upload studies", "good.csv")
        expect(page.locator(".cs-source")).to_have_count(2)
        enter(page.locator(".cs-control", has_text="Variance of one patient").locator("input"), 2)
        enter(page.locator(".cs-source input").nth(3), 0.45)
        prior = cs.CommensuratePrior(cs.read_sources(tmp_path / "good.csv"), [0.45, 0.2])
        expected = cs.sample_size(prior, cs.ACC(length=0.3), cs.Continuous(variance=2))
        expect(summary).to_contain_text(f"{expected.n_total:,} patients,")

        upload("Upload studies", "huge.csv")
        expect(page.get_by_role("alert")).to_contain_text("at most 20 MB")
        upload("Upload studies", "bad.csv")
        expect(page.get_by_role("alert")).to_contain_text("row 2, column 'se'")
        saved = cs.load_plan(download("Download the plan"))
        assert (saved.n_fractional, saved.prior.sources.label[0]) == (expected.n_fractional, HOSTILE[0])
        page.get_by_role("button", name="Prepare the report").click()
        assert f"{expected.n_total:,} patients" in download("Download the report").read_text(encoding="utf-8")

        page.get_by_role("button", name="Paper's example").click()
        expect(summary).to_contain_text("42 patients")
        upload("Reopen a plan", "plan.json")
        expect(summary).to_contain_text(f"{expected.n_total:,} patients,")
        page.goto(address.replace("?", "missing.png?"))
    assert not dialogs
    fetched = [url for url in map(urlsplit, requests) if url.scheme not in ("data", "blob")]
    assert {url.netloc for url in fetched} == {urlsplit(address).netloc}
