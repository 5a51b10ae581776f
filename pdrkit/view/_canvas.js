// The browser's half of Canvas: draw whichever figure arrived last.
export default {
  render({ model, el }) {
    const plot = el.appendChild(document.createElement("div"));
    const Plotly = globalThis.pdrkitPlotly;
    let frame = 0;

    const draw = () => {
      const { data, layout } = JSON.parse(model.get("figure"));
      plot.style.height = `${layout.height ?? 400}px`;
      // A fixed uirevision keeps the reader's zoom and camera from one figure to the next.
      Plotly.react(plot, data, { uirevision: "kept", ...layout }, { displaylogo: false });
    };
    const drawSoon = () => {
      clearTimeout(frame);
      frame = setTimeout(draw);
    };
    // JupyterLab builds a cell off screen, so the real width is only known later.
    const resized = new ResizeObserver(() => {
      if (plot.data && plot.offsetWidth) Plotly.Plots.resize(plot).catch(() => {});
    });

    resized.observe(el);
    model.on("change:figure", drawSoon);
    drawSoon();
    return () => {
      clearTimeout(frame);
      resized.disconnect();
      model.off("change:figure", drawSoon);
      Plotly.purge(plot);
    };
  },
};
