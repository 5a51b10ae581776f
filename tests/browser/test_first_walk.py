"""A student's first ten minutes."""

from playwright.sync_api import expect

from pdrkit import sim
from pdrkit.cli import main
from tests.browser.lab import MARKS, PATIENCE, Notebook, move


def write_walk(path, route):
    table = sim.simulate(route, seed=3).rec.to_frame().filter(regex="^(t$|acc|gyro)")
    table.columns = ["time (s)"] + [
        f"{name} ({'m/s^2' if 'acc' in name else 'rad/s'})" for name in table.columns[1:]
    ]
    table.to_csv(path, index=False)
    return path


def drawn_path(panel):
    return panel.locator(".js-plotly-plot .scatterlayer .js-line").first.get_attribute("d")


def test_chapter_00_opens_runs_and_draws_an_upload(browser, server, tmp_path):
    notebook = Notebook(browser, server)
    notebook.run_all()
    assert notebook.plots() >= 6
    page = notebook.page
    outputs = page.locator(".jp-OutputArea-child")

    sliders = outputs.filter(has_text="step length (m)").first
    before = drawn_path(sliders), sliders.locator(".scatterlayer").inner_html()
    with notebook.change_in(sliders):
        move(sliders.locator(".widget-slider").first)
    assert (drawn_path(sliders), sliders.locator(".scatterlayer").inner_html()) != before

    walker = outputs.filter(has=page.locator(".widget-play")).first
    with notebook.change_in(walker):
        walker.locator(".widget-play button").first.click()
    walker.locator(".widget-play button").first.click()
    assert not walker.locator(".gtitle").text_content().startswith("t = 0.0 s")
    assert notebook.errors() == []

    upload = outputs.filter(has=page.locator(".widget-upload")).first

    def send(path):
        with notebook.change_in(upload), page.expect_file_chooser() as chooser:
            upload.locator(".widget-upload").click()
            chooser.value.set_files(path)

    send(write_walk(tmp_path / "straight.csv", sim.Route().pause(1).walk(10)))
    straight = drawn_path(upload)
    corner = write_walk(tmp_path / "corner.csv", sim.Route().pause(1).walk(8).turn(1.5).walk(8))
    with notebook.change_in(upload):
        upload.locator("input[type=text]").fill(str(corner))
        upload.locator("input[type=text]").press("Enter")
    assert drawn_path(upload) != straight

    (tmp_path / "shopping.txt").write_text("milk\neggs\n")
    send(tmp_path / "shopping.txt")
    expect(upload.get_by_role("alert")).to_contain_text("shopping.txt", timeout=PATIENCE)
    assert upload.locator(".js-plotly-plot").count() == 0
    assert notebook.page_errors == []


def test_html_figure_draws_without_a_network_and_keeps_names_as_text(browser, tmp_path):
    walk = write_walk(tmp_path / "R&amp;D.csv", sim.Route().pause(1).walk(10))
    assert main(["track", str(walk), "-o", str(tmp_path / "walk.html")]) == 0
    page = browser.new_context(offline=True).new_page()
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "walk.html").as_uri())
    page.locator(MARKS).first.wait_for(state="attached")
    assert page.locator("h1").inner_text() == "R&amp;D.csv"
    assert requests == [(tmp_path / "walk.html").as_uri()]
