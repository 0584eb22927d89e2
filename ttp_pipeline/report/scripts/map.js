// A flat map in metres, with the study's own roads beneath whatever is shown.

const lineTrace = (line, color, width, more = {}) => ({
  ...line, type: "scatter", mode: "lines", line: { color, width }, hoverinfo: "skip", ...more,
});

function boundsOf(lines) {
  const range = (values) => values.reduce(
    ([low, high], value) => (value === null ? [low, high] : [Math.min(low, value), Math.max(high, value)]),
    [Infinity, -Infinity],
  );
  return { x: range(lines.flatMap((line) => line.x)), y: range(lines.flatMap((line) => line.y)) };
}

class RoadMap {
  constructor(frame, layers) {
    this.frame = frame;
    this.plot = frame.querySelector(".plot");
    const [minor, major] = [layers.minor, layers.major].map((lines) => joinLines(lines.map(unpackLine)));
    this.base = [lineTrace(minor, "#d5dae1", 1), lineTrace(major, "#c0c7d1", 1.5)];
    for (const button of frame.querySelectorAll("[data-zoom]")) {
      button.onclick = () => this.zoom(Number(button.dataset.zoom));
    }
    frame.querySelector("[data-fit]").onclick = () => this.moveTo(this.fitted());
    // A plain wheel scrolls the page. A trackpad's pinch arrives as a wheel with Ctrl.
    frame.addEventListener("wheel", (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      this.zoom(Math.exp(Math.max(-0.4, Math.min(0.4, event.deltaY / 100))), event);
    }, { passive: false });
  }

  // Draws `traces`. With `focus`, a list of lines, the view moves to them.
  async show(traces, focus, annotations = []) {
    const isNew = !this.plot.data;
    if (focus) this.bounds = boundsOf(focus);
    const view = focus ? this.fitted() : this.view();
    await draw(this.plot, [...this.base, ...traces], {
      margin: { l: 0, r: 0, t: 0, b: 0 },
      dragmode: "pan",
      hovermode: "closest",
      xaxis: { visible: false, range: view.x },
      yaxis: { visible: false, range: view.y, scaleanchor: "x" },
      annotations,
    }, { doubleClick: false, scrollZoom: false });
    if (isNew) this.plot.on("plotly_afterplot", () => this.drawScale());
    this.drawScale();
  }

  view() {
    return { x: [...this.plot.layout.xaxis.range], y: [...this.plot.layout.yaxis.range] };
  }

  fitted() {
    const { x, y } = Number.isFinite(this.bounds.x[0]) ? this.bounds : { x: [0, 0], y: [0, 0] };
    const { clientWidth: width, clientHeight: height } = this.plot;
    const metresPerPixel = Math.max((x[1] - x[0]) / (width - 90), (y[1] - y[0]) / (height - 70), 0.5);
    const around = ([low, high], pixels) => [-1, 1].map((side) => (low + high + side * pixels * metresPerPixel) / 2);
    return { x: around(x, width), y: around(y, height) };
  }

  zoom(factor, pointer) {
    const { x, y } = this.view();
    const box = this.plot.getBoundingClientRect();
    const about = ([low, high], share) => {
      const fixed = low + share * (high - low);
      return [fixed + (low - fixed) * factor, fixed + (high - fixed) * factor];
    };
    this.moveTo({
      x: about(x, pointer ? (pointer.clientX - box.left) / box.width : 0.5),
      y: about(y, pointer ? (box.bottom - pointer.clientY) / box.height : 0.5),
    });
  }

  moveTo({ x, y }) {
    Plotly.relayout(this.plot, { "xaxis.range": x, "yaxis.range": y });
  }

  drawScale() {
    const [west, east] = this.view().x;
    const most = (east - west) / 4;
    const power = 10 ** Math.floor(Math.log10(most));
    const metres = power * [5, 2, 1].find((step) => step * power <= most);
    const scale = this.frame.querySelector(".scale");
    scale.textContent = distance(metres);
    scale.style.width = `${(100 * metres) / (east - west)}%`;
  }
}
