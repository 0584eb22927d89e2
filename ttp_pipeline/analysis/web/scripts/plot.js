// What all charts share.

const INK = "#1b2430";
const MUTED = "#596575";
const HOUR_TICKS = { tickvals: [0, 4, 8, 12, 16, 20, 24], ticktext: [0, 4, 8, 12, 16, 20, 24].map(clock) };

// Axes are fixed, so that a finger on a chart still scrolls the page.
async function drawChart(plot, traces, { xaxis, yaxis, ...layout }) {
  const isNew = !plot.data;
  const axis = { fixedrange: true, automargin: true, zeroline: false, gridcolor: "#e9edf1", linecolor: "#b5bec9" };
  await Plotly.react(plot, traces, {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: MUTED },
    showlegend: false,
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    margin: { l: 44, r: 10, t: 18, b: 36 },
    dragmode: false,
    hovermode: "x unified",
    hoverlabel: { bgcolor: "#fff", font: { color: INK } },
    xaxis: { ...axis, showgrid: false, showline: true, ...xaxis },
    yaxis: { ...axis, ...yaxis },
    ...layout,
  }, { displayModeBar: false, responsive: true, showTips: false });
  if (isNew) plot.on("plotly_afterplot", () => makeScalable(plot));
  makeScalable(plot);
}

const axisTitle = (text) => ({ text, standoff: 6, font: { size: 12 } });

// For print.css.
function makeScalable(plot) {
  for (const svg of plot.querySelectorAll(".main-svg")) {
    const [width, height] = [svg.getAttribute("width"), svg.getAttribute("height")];
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    plot.parentElement.style.setProperty("--shape", width / height);
    plot.parentElement.style.setProperty("--drawn-width", `${width}px`);
  }
}

const shade = (x0, x1) => ({ type: "rect", layer: "below", yref: "paper", x0, x1, y0: 0, y1: 1, fillcolor: "#5965751a", line: { width: 0 } });
