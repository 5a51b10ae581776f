// The browser's half of Canvas. It runs once a page, and is given the element that holds plotly.js.
// From then on, every <pdrkit-figure> that enters the page is drawn in the plot beside it.

async function importPlotly(base64) {
  const gzipped = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const unpacked = new Blob([gzipped]).stream().pipeThrough(new DecompressionStream("gzip"));
  const script = await new Response(unpacked).blob();
  // A `module` of its own keeps it apart from JupyterLab's copy.
  const own = "const exports = {}, module = { exports };";
  const parts = [own, script, "\nexport default module.exports;"];
  // In an element's event handler, a bare URL is the document's address.
  const url = window.URL.createObjectURL(new Blob(parts, { type: "text/javascript" }));
  return (await import(url)).default;
}

function start(holder) {
  const loading = importPlotly(holder.textContent);

  class Figure extends HTMLElement {
    connectedCallback() {
      setTimeout(() => this.draw());
    }

    async draw() {
      const plotly = await loading;
      const plot = this.closest(".pdrkit-canvas")?.querySelector("pdrkit-plot > div");
      if (!this.isConnected || !plot) return; // a newer figure has taken its place
      const { data, layout = {} } = JSON.parse(this.textContent);
      plot.style.height = `${layout.height ?? 400}px`;
      // A fixed uirevision keeps the reader's zoom and camera from one figure to the next.
      plotly.react(plot, data, { uirevision: "kept", ...layout }, { displaylogo: false });
    }
  }

  class Plot extends HTMLElement {
    connectedCallback() {
      // JupyterLab builds a cell off screen, so the real width is only known later.
      this.resized = new ResizeObserver(async () => {
        const plot = this.firstElementChild;
        if (plot.data && plot.offsetWidth) (await loading).Plots.resize(plot).catch(() => {});
      });
      this.resized.observe(this);
      this.closest(".pdrkit-canvas")?.querySelector("pdrkit-figure")?.connectedCallback?.();
    }

    async disconnectedCallback() {
      this.resized.disconnect();
      const plotly = await loading;
      if (!this.isConnected) plotly.purge(this.firstElementChild);
    }
  }

  customElements.define("pdrkit-figure", Figure);
  customElements.define("pdrkit-plot", Plot);
}

if (!customElements.get("pdrkit-figure")) start(this.nextElementSibling);
