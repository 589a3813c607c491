// The live state that a domain describes: marks and trails on a map, and boards.
"use strict";

const MOST_LABELS = 150;
const LABELLED_FIRST = ["agent", "alert", "task", "base", "place", "done"];
const SHAPES = {
  agent: "M0-9 8 5H-8Z",
  base: "M-5-5H5V5H-5Z",
  alert: "M0-7 7 0 0 7-7 0Z",
  task: "M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0",
  place: "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  done: "M-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
};

// A task and an agent may share a name, such as customer 3 and vehicle 3, so the mark's kind decides.
const standsFor = ({ kind, task: name }, [task, ...others]) =>
  name !== "" && (["task", "done", "alert"].includes(kind) ? name === task : others.includes(name));

class SceneView {
  constructor(onPoint) {
    this.onPoint = onPoint;
    this.owners = new Map();
    this.parts = [];
    onWidthChange(byId("map"), () => this.scene && this.drawMap());
  }

  show(scene) {
    this.scene = scene;
    if (!scene) return;
    this.drawMap();
    const board = ({ title, columns, rows }) =>
      html("div", {}, html("h3", {}, title), rows.length ? html("div", { class: "scroll" }, filledTable(columns, rows)) : "None.");
    byId("boards").replaceChildren(...scene.boards.map(board));
  }

  // Rings the marks and tints the rows that stand for this task, agent and resource.
  highlight(parts) {
    this.parts = parts;
    if (!this.scene) return;
    const ringed = this.spots.filter((spot) => standsFor(spot, parts));
    this.rings.replaceChildren(...ringed.map(({ x, y }) => svg("circle", { class: "ring", cx: x, cy: y, r: 11 })));
    const names = parts.filter((name, place) => name && (place > 0 || !/^\d+$/.test(name)));
    for (const row of byId("boards").querySelectorAll("tbody tr")) {
      row.classList.toggle("marked", names.includes(row.cells[0]?.textContent));
    }
  }

  drawMap() {
    const { marks, trails } = this.scene;
    const points = [...marks.map(({ x, y }) => [x, y]), ...trails.flatMap((trail) => trail.points)];
    this.spots = [];
    this.rings = svg("g");
    if (!points.length) return byId("map").replaceChildren();
    const [width, margin] = [byId("map").clientWidth, 20];
    const height = Math.min(width, 340);
    const [[west, east], [south, north]] = [0, 1].map((axis) => extent(points.map((point) => point[axis])));
    const scale = Math.min((width - 3 * margin) / (east - west || 1), (height - 2 * margin) / (north - south || 1));
    const at = (x, y) => [width / 2 + (x - (west + east) / 2) * scale, height / 2 - (y - (south + north) / 2) * scale];
    const order = (mark) => LABELLED_FIRST.indexOf(mark.kind);
    for (const mark of [...marks].sort((a, b) => order(a) - order(b))) {
      const [x, y] = at(mark.x, mark.y);
      this.spots.push({ ...mark, x, y });
    }
    const line = ({ points, owner, dashed }) =>
      svg("polyline", { points: points.map((p) => at(...p)).join(" "), stroke: this.colour(owner), class: dashed && "dashed" });
    const shape = ({ x, y, kind, label, task }) =>
      svg("path", {
        class: kind,
        d: SHAPES[kind] ?? SHAPES.task,
        transform: `translate(${x} ${y})`,
        tip: () => label || kind,
        onclick: () => this.onPoint((parts) => standsFor({ kind, task }, parts)),
      });
    const layers = [trails.map(line), [...this.spots].reverse().map(shape), this.rings, labels(this.spots, width, height)];
    byId("map").replaceChildren(svg("svg", { width, height, role: "img", "aria-label": "Map" }, layers));
    this.highlight(this.parts);
  }

  colour(owner) {
    const dark = COLOURS.filter(([, ink]) => ink === "white");
    if (!this.owners.has(owner)) this.owners.set(owner, dark[this.owners.size % dark.length][0]);
    return this.owners.get(owner);
  }
}

// A board without the columns that are empty in every row.
function filledTable(columns, rows) {
  const kept = (cells) => cells.filter((_, place) => rows.some((row) => row[place]));
  return plainTable(kept(columns), rows.map(kept));
}

// Each label takes the first free side of its mark. One with no room is left to the tooltip.
function labels(spots, width, height) {
  const taken = spots.map(({ x, y }) => [x - 5, y - 5, x + 5, y + 5]);
  const clear = ([l, t, r, b]) =>
    l >= 0 && t >= 0 && r <= width && b <= height && !taken.some((box) => l < box[2] && r > box[0] && t < box[3] && b > box[1]);
  const current = spots.filter(({ kind }) => kind !== "done");
  const texts = distinctLabels(current.slice(0, MOST_LABELS).map(({ label }) => label), 18);
  return current.slice(0, MOST_LABELS).map(({ x, y, label, kind }) => {
    const text = texts.get(label);
    const wide = text.length * (LETTER + 0.6);
    const corners = [[x + 12, y - 6], [x - 12 - wide, y - 6], [x - wide / 2, y - 24], [x - wide / 2, y + 12]];
    const box = text && corners.map(([l, t]) => [l, t, l + wide, t + 12]).find(clear);
    if (!box) return null;
    taken.push([box[0] - 4, box[1] - 1, box[2] + 4, box[3] + 1]);
    const look = { "text-anchor": "middle", "font-weight": kind === "agent" && 700 };
    return svg("text", { x: box[0] + wide / 2, y: box[3] - 2, ...look }, text);
  });
}
