"""A plot must follow its slider however slowly the page loads, and after it is loaded again."""

from tests.browser.lab import Notebook, move

NO_PATIENCE = """
const timeout = AbortSignal.timeout.bind(AbortSignal);
AbortSignal.timeout = (ms) => timeout(ms <= 2000 ? 0 : ms);
"""


def assert_the_plot_follows(notebook):
    panel = notebook.page.locator(".jp-OutputArea-child").filter(has_text="step length (m)").first
    line = panel.locator(".js-plotly-plot .scatterlayer")
    line.locator(".js-line").first.wait_for(state="attached")
    before = line.inner_html()
    with notebook.change_in(panel):
        move(panel.locator(".widget-slider").first)
    assert line.inner_html() != before and notebook.errors() == []


def test_plots_follow_on_a_slow_machine_after_a_reload_and_after_a_restart(browser, server):
    notebook = Notebook(browser, server, "notebooks/00-first-walk.ipynb", NO_PATIENCE)
    page = notebook.page
    try:
        processor = page.context.new_cdp_session(page)
        processor.send("Emulation.setCPUThrottlingRate", {"rate": 6})
        notebook.run_all()
        assert_the_plot_follows(notebook)
        processor.send("Emulation.setCPUThrottlingRate", {"rate": 1})

        page.evaluate("jupyterapp.commands.execute('docmanager:save')")
        page.reload()
        notebook.wait_until_idle()
        assert_the_plot_follows(notebook)

        page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
        notebook.wait_until_idle()
        notebook.run_all()
        assert_the_plot_follows(notebook)
    finally:
        notebook.close()
