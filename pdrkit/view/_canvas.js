// The browser's half of Canvas: draw whichever figure arrived last.

// plotly.js comes as data, not as part of this module, so that a page parses it only once.
async function importPlotly(gzipped) {
  const unpacked = new Blob([gzipped]).stream().pipeThrough(new DecompressionStream("gzip"));
  const script = await new Response(unpacked).blob();
  // A `module` of its own keeps it apart from JupyterLab's copy.
  const parts = ["const module = { exports: {} };", script, "\nexport default module.exports;"];
  const url = URL.createObjectURL(new Blob(parts, { type: "text/javascript" }));
  return (await import(url)).default;
}

export default {
  render({ model, el }) {
    const plot = el.appendChild(document.createElement("div"));
    plot.className = "pdrkit-plot";
    const loading = (globalThis.pdrkitPlotly ??= importPlotly(model.get("plotly")));
    let timer = 0;

    const draw = async () => {
      const { data, layout } = JSON.parse(model.get("figure"));
      plot.style.height = `${layout.height ?? 400}px`;
      // A fixed uirevision keeps the reader's zoom and camera from one figure to the next.
      (await loading).react(plot, data, { uirevision: "kept", ...layout }, { displaylogo: false });
    };
    const drawSoon = () => {
      clearTimeout(timer);
      timer = setTimeout(draw);
    };
    // JupyterLab builds a cell off screen, so the real width is only known later.
    const resized = new ResizeObserver(async () => {
      if (plot.data && plot.offsetWidth) (await loading).Plots.resize(plot).catch(() => {});
    });

    resized.observe(el);
    model.on("change:figure", drawSoon);
    drawSoon();
    return async () => {
      clearTimeout(timer);
      resized.disconnect();
      model.off("change:figure", drawSoon);
      (await loading).purge(plot);
    };
  },
};
