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

function shortened(text, most) {
  const head = Math.floor(most / 2);
  return text.length <= most ? text : `${text.slice(0, head)}…${text.slice(text.length - (most - head - 1))}`;
}

// A short label for each name. Names that shortening would make alike keep the part in which they differ.
function distinctLabels(names, most) {
  const [labels, alike] = [new Map(), new Map()];
  for (const name of new Set(names)) alike.set(shortened(name, most), [...(alike.get(shortened(name, most)) ?? []), name]);
  for (const [label, group] of alike) {
    let same = 0;
    while (group.length > 1 && group.every((name) => name[same] === group[0][same])) same++;
    const kept = Math.min(same, Math.floor(most / 3));
    const head = group[0].slice(0, kept) + (kept < same ? "…" : "");
    const rests = same && distinctLabels(group.map((name) => name.slice(same)), Math.max(6, most - head.length));
    for (const name of group) labels.set(name, group.length === 1 ? label : same ? head + rests.get(name.slice(same)) : name);
  }
  return labels;
}

// A long name may wrap after its punctuation.
const wrapping = (text) => text.split(/(?<=[_/\\.])/).map((piece) => [piece, html("wbr")]);
const extent = (values) => values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [Infinity, -Infinity]);

function plainTable(columns, rows, numbers = []) {
  const look = (place) => ({ class: numbers.includes(place) && "number", "data-heading": columns[place] });
  const cells = (tag, row) => row.map((cell, place) => html(tag, look(place), cell));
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

// Paper cannot be unfolded, so every folded section is opened for printing and closed again afterwards.
addEventListener("beforeprint", () => {
  const folded = [...document.querySelectorAll("details:not([open])")];
  for (const fold of folded) fold.open = true;
  addEventListener("afterprint", () => folded.forEach((fold) => (fold.open = false)), { once: true });
});
