// Text and elements. Users' names reach the page only as text nodes, or through plotText.

const byId = (id) => document.getElementById(id);

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const strong = (text) => element("strong", {}, text);
const small = (...text) => element("small", {}, ...text);
const warning = (text) => element("span", { className: "warning" }, text);
const swatch = (colour) => element("span", { className: "swatch", style: `background: ${colour}` });

// Plotly reads a few HTML tags in its labels.
const plotText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const clock = (hour) => `${String(hour).padStart(2, "0")}:00`;
const percent = (share) => (share === null ? "" : `${Math.round(100 * share)}%`);
const distance = (metres) => (metres < 1000 ? `${Math.round(metres)} m` : `${+(metres / 1000).toFixed(metres < 1e5 ? 1 : 0)} km`);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const words = (code) => (code ?? "unknown").replaceAll("_", " ");

const dayFormat = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", month: "short", timeZone: "UTC" });
const dayName = (date) => dayFormat.format(new Date(date));
const dayNumber = (date) => Number(date.slice(8));
const monthName = (month, length = "short") => new Date(`${month}-01`).toLocaleDateString("en-GB", { month: length, year: "numeric", timeZone: "UTC" });
