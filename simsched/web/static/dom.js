// Building blocks for the pages. Strings become text nodes and never markup, so users' names stay text.
"use strict";

const byId = (id) => document.getElementById(id);
const COLOURS = JSON.parse(byId("colours").textContent); // each a fill, and the ink that reads on it
const natural = new Intl.Collator("en", { numeric: true }).compare;
const twoDecimals = new Intl.NumberFormat("en", { maximumFractionDigits: 2 }).format;
const twoDigits = new Intl.NumberFormat("en", { maximumSignificantDigits: 2 }).format;

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on") || name === "tip") node[name] = value;
    else if (value != null && value !== false) node.setAttribute(name, value);
  }
  for (const child of children.flat(2)) if (child != null && child !== false) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function shown(value) {
  if (typeof value === "number") return (Math.abs(value) < 0.1 ? twoDigits : twoDecimals)(value + 0);
  if (typeof value === "boolean") return value ? "yes" : "no";
  return value ?? "";
}

const shortened = (text, most) => (text.length <= most ? text : `${text.slice(0, most - 1)}…`);
const extent = (values) => values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [Infinity, -Infinity]);

function plainTable(columns, rows, numbers = []) {
  const cells = (tag, row) => row.map((cell, place) => html(tag, { class: numbers.includes(place) && "number" }, cell));
  return html(
    "table",
    {},
    html("thead", {}, html("tr", {}, cells("th", columns))),
    html("tbody", {}, rows.map((row) => html("tr", {}, cells("td", row)))),
  );
}

// Any element with a `tip` function shows its text under the pointer.
const tip = document.body.appendChild(html("div", { id: "tip", role: "tooltip", hidden: true }));
function showTip(event) {
  tip.hidden = !event.target.tip;
  if (tip.hidden) return;
  tip.textContent = event.target.tip();
  tip.style.left = "0";
  const below = event.clientY + 16;
  tip.style.left = `${Math.max(4, Math.min(event.clientX + 12, document.documentElement.clientWidth - tip.offsetWidth - 4))}px`;
  tip.style.top = `${below + tip.offsetHeight < innerHeight ? below : event.clientY - tip.offsetHeight - 10}px`;
}
addEventListener("pointermove", showTip);
addEventListener("pointerdown", showTip);
addEventListener("scroll", () => (tip.hidden = true));

function onWidthChange(node, redraw) {
  let width = node.clientWidth;
  new ResizeObserver(() => {
    if (node.clientWidth !== width && (width = node.clientWidth)) redraw();
  }).observe(node);
}
