// Gantt charts on one time axis, with hover and zoom.
"use strict";

const PHASES = { travel: "travel", return: "travel", wait: "waiting", setup: "setup", down: "breakdown", closed: "closed" };
const CLOSED = "#cdd5df";
const LETTER = 6.6; // pixels, generously

const rowName = (name) => (name && name !== "-" ? name : "(none)");

class Gantt {
  constructor(root) {
    this.root = root;
    this.charts = [];
    this.window = null; // the times in sight, or null for all
    this.rowsBy = html("select", { "aria-label": "Rows", onchange: () => this.draw() });
    const button = (text, label, onclick) => html("button", { "aria-label": label, title: label, onclick }, text);
    this.panels = html("div");
    this.key = html("div", { class: "key muted" });
    this.tools = html(
      "div",
      { class: "buttons" },
      this.rowsBy,
      button("+", "Zoom in", () => this.shift(0.25, -0.25)),
      button("−", "Zoom out", () => this.shift(-0.5, 0.5)),
      button("←", "Earlier", () => this.shift(-0.4, -0.4)),
      button("→", "Later", () => this.shift(0.4, 0.4)),
      button("All", "Show all", () => this.zoom(null)),
      html("span", { class: "muted" }, "Drag across the chart to zoom. Point at a bar for its details."),
    );
    root.classList.add("gantt");
    root.append(this.tools, this.panels, this.key);
    onWidthChange(root, () => this.draw());
  }

  // Each chart is {title, bars, words, calendar}; the words are the domain's own, such as "machine" for "agent".
  // A calendar may have a clock, by which times are dates, and the time that each row is closed.
  show(charts, now = null) {
    this.word = (term) => charts[0].words[term] ?? term;
    this.charts = charts;
    this.dates = charts[0].calendar?.clock && new Dates(charts[0].calendar.clock);
    this.now = now;
    this.bars = charts.flatMap((chart) => chart.bars);
    const times = this.bars.flatMap((bar) => [bar.start, bar.end, ...(bar.phases ?? []).flatMap((p) => p.slice(1))]);
    const [first, last] = extent([...times, now ?? times[0] ?? 0]);
    const longPast = last > 0 && -first > last / 4; // of work that began before the plan
    const from = longPast ? -last / 50 : first >= 0 && first < last / 2 ? 0 : first;
    this.whole = [from, last + ((last - from) * 0.02 || 1)];
    const kept = this.rowsBy.value;
    this.fields = ["agent", "resource", "job"].filter((f) => this.bars.some((bar) => bar[f] && bar[f] !== bar.task));
    if (!this.fields.length) this.fields = ["agent"];
    this.rowsBy.replaceChildren(...this.fields.map((f) => html("option", { value: f, selected: f === kept }, `by ${this.word(f) || f}`)));
    this.draw();
  }

  shift(left, right) {
    const [from, to] = this.window ?? this.whole;
    this.zoom([from + left * (to - from), to + right * (to - from)]);
  }

  zoom(window) {
    const [first, last] = this.whole;
    const span = window ? Math.max(window[1] - window[0], (last - first) * 1e-5) : Infinity;
    const from = window && Math.max(first, Math.min(window[0], last - span));
    this.window = span < last - first ? [from, from + span] : null;
    this.draw();
  }

  draw() {
    if (!this.bars) return;
    this.tools.hidden = this.key.hidden = !this.bars.length;
    if (!this.bars.length) return this.panels.replaceChildren(html("p", { class: "muted" }, "Nothing has started yet."));
    const by = this.rowsBy.value;
    const names = [...new Set(this.bars.map((bar) => bar[by]))].sort(natural);
    const width = this.root.clientWidth;
    const letters = Math.min(extent(names.map((name) => rowName(name).length))[1], Math.floor(width / 4 / LETTER));
    const left = letters * LETTER + 12;
    const [from, to] = this.window ?? this.whole;
    const x = (time) => left + ((Math.max(from, Math.min(to, time)) - from) / (to - from)) * (width - left - 8);
    // Colours go by first appearance, so they hold still while the chart grows.
    const hue = ["job", "resource", "agent"].find((field) => field !== by && this.fields.includes(field));
    const hues = new Map();
    for (const bar of [...this.bars].sort((a, b) => a.start - b.start)) {
      if (!hues.has(bar[hue])) hues.set(bar[hue], COLOURS[hues.size % COLOURS.length]);
    }
    const frame = { by, names, width, left, letters, from, to, x, word: this.word, colour: (bar) => hues.get(bar[hue]) };
    frame.when = (time) => this.dates?.text(time) ?? shown(time);
    const titled = (chart) => [chart.title && html("h3", {}, chart.title), this.panel(chart.bars, frame, this.closedIn(chart))];
    this.panels.replaceChildren(...this.charts.flatMap(titled).filter(Boolean));
    this.drawKey(by, hue, hues);
  }

  closedIn(chart) {
    return new Map(this.rowsBy.value === "job" ? [] : Object.entries(chart.calendar?.closed ?? {}));
  }

  panel(bars, frame, closed) {
    const { width, left, from, to, x } = frame;
    const { rows, placed, lanes } = layOut(bars, frame.by, frame.names);
    const pitch = lanes > 30 ? 13 : lanes > 8 ? 18 : 26;
    const bottom = lanes * pitch + 2;
    const node = svg("svg", { width, height: bottom + 18, role: "img", "aria-label": "Gantt chart" });
    rows.forEach(({ name, first, count }, place) => {
      if (place % 2) node.append(svg("rect", { class: "stripe", y: first * pitch, width, height: count * pitch }));
      for (const [start, end] of closed.get(name) ?? []) {
        const tip = () => `${name} is closed`;
        const box = { x: x(start), width: x(end) - x(start), y: first * pitch, height: count * pitch };
        if (box.width > 0) node.append(svg("rect", { class: "closed-time", fill: CLOSED, tip, ...box }));
      }
      const at = { x: left - 6, y: (first + count / 2) * pitch + 4, "text-anchor": "end", tip: () => name };
      node.append(svg("text", at, shortened(rowName(name), frame.letters)));
    });
    for (const [time, text] of (this.dates?.ticks ?? ticks)(from, to, (width - left) / 90)) {
      const anchor = x(time) + (text.length * LETTER) / 2 > width ? "end" : "middle";
      node.append(svg("line", { class: "grid", x1: x(time), x2: x(time), y2: bottom }));
      node.append(svg("text", { class: "tick", x: x(time), y: bottom + 13, "text-anchor": anchor }, text));
    }
    for (const [bar, lane] of placed) node.append(...marksOf(bar, (lane + 0.5) * pitch, pitch - 4, frame));
    if (this.now != null && this.now >= from && this.now <= to) {
      node.append(svg("line", { class: "now", x1: x(this.now), x2: x(this.now), y2: bottom }));
    }
    this.brush(node, bottom, (pixel) => from + ((pixel - left) / (width - left - 8)) * (to - from));
    return node;
  }

  brush(node, height, timeAt) {
    const band = node.appendChild(svg("rect", { class: "brush", height }));
    const pixel = (event) => event.clientX - node.getBoundingClientRect().left;
    let began = null;
    const span = (event) => extent([began, pixel(event)]);
    node.onpointerdown = (event) => (began = pixel(event));
    node.onpointermove = (event) => {
      if (began === null) return;
      const [a, b] = span(event);
      filled(band, { x: a, width: b - a }, []);
      if (b - a > 8) node.setPointerCapture(event.pointerId);
    };
    node.onpointerup = node.onpointercancel = (event) => {
      const [a, b] = began === null || event.type === "pointercancel" ? [0, 0] : span(event);
      began = null;
      band.setAttribute("width", 0);
      if (b - a > 8) this.zoom([timeAt(a), timeAt(b)]);
    };
  }

  drawKey(by, hue, hues) {
    const item = (text, look) =>
      html("span", {}, svg("svg", { width: 16, height: 12 }, svg("rect", { x: 1, y: 1, width: 14, height: 10, ...look })), text);
    const items = [];
    if (hue && hues.size > COLOURS.length) items.push(html("span", {}, `Colours go by ${this.word(hue) || hue}, and repeat.`));
    else if (hue) {
      for (const name of [...hues.keys()].sort(natural)) {
        items.push(item(`${this.word(hue)} ${shortened(name || "(none)", 20)}`, { fill: hues.get(name)[0] }));
      }
    }
    const phases = by === "agent" ? this.bars.flatMap((bar) => bar.phases ?? []).filter(([kind]) => kind !== "closed") : [];
    if (this.charts.some((chart) => this.closedIn(chart).size)) items.push(item("closed", { fill: CLOSED }));
    for (const [words, kind] of new Map(phases.map(([kind]) => [PHASES[kind], kind]))) {
      items.push(item(words, { class: kind, ...(kind === "setup" ? {} : { y: 4, height: 4 }) }));
    }
    if (this.bars.some((bar) => bar.late)) items.push(item(this.word("missed deadline"), { class: "bar late", fill: "none" }));
    this.key.replaceChildren(...items);
  }
}

// A row for each name, with as many lanes as its parallel work needs.
function layOut(bars, by, names) {
  const groups = new Map(names.map((name) => [name, []]));
  for (const bar of [...bars].sort((a, b) => a.start - b.start || a.end - b.end)) groups.get(bar[by]).push(bar);
  const layout = { rows: [], placed: [], lanes: 0 };
  for (const [name, group] of groups) {
    const busyUntil = [-Infinity];
    for (const bar of group) {
      const free = busyUntil.findIndex((end) => end <= bar.start + 1e-6);
      const lane = free < 0 ? busyUntil.length : free;
      busyUntil[lane] = bar.running ? Infinity : bar.end;
      layout.placed.push([bar, layout.lanes + lane]);
    }
    layout.rows.push({ name, first: layout.lanes, count: busyUntil.length });
    layout.lanes += busyUntil.length;
  }
  return layout;
}

function ticks(from, to, wanted) {
  const rough = (to - from) / Math.max(2, wanted);
  const power = Math.floor(Math.log10(rough));
  const step = 10 ** power * [1, 2, 5, 10].find((multiple) => multiple * 10 ** power >= rough * 0.8);
  const { format } = new Intl.NumberFormat("en", { maximumFractionDigits: Math.max(0, Math.min(20, -power)) });
  const first = Math.ceil(from / step);
  const times = Array.from({ length: Math.floor(to / step) - first + 1 }, (_, k) => (first + k) * step);
  return times.map((time) => [time, format(time)]);
}

// Times as dates. They are by the problem's own clock, whatever the browser's is.
class Dates {
  constructor({ zero, unit, zone }) {
    const format = (parts) => new Intl.DateTimeFormat("en-GB", { timeZone: zone, hourCycle: "h23", ...parts }).format;
    const [day, hour] = [{ weekday: "short", day: "numeric", month: "short" }, { hour: "2-digit", minute: "2-digit" }];
    const [ofDay, ofHour, ofSecond] = [format(day), format(hour), format({ ...hour, second: "2-digit" })];
    const date = (time) => new Date(Math.round(zero + time * unit) * 1000);
    const sinceMidnight = (time) => ofSecond(date(time)).split(":").reduce((sum, part) => 60 * sum + Number(part), 0);
    this.text = (time) => `${ofDay(date(time))} ${ofHour(date(time))}`;
    this.ticks = (from, to, wanted) => {
      const rough = ((to - from) * unit) / Math.max(2, wanted);
      const steps = [1, 5, 15, 60, 300, 900, 3600, 10800, 21600, 43200];
      const step = steps.find((seconds) => seconds >= rough) ?? 86400 * Math.ceil(rough / 86400);
      const first = from - (sinceMidnight(from) % Math.min(step, 86400)) / unit;
      const times = Array.from({ length: Math.floor(((to - first) * unit) / step) + 1 }, (_, k) => first + (k * step) / unit);
      const label = (time) => (step >= 86400 || !sinceMidnight(time) ? ofDay : step < 60 ? ofSecond : ofHour)(date(time));
      return times.filter((time) => time >= from).map((time) => [time, label(time)]);
    };
  }
}

// What is left of a bar where its work does not pause for closed time.
function worked(bar) {
  const pauses = (bar.phases ?? []).filter(([kind, start]) => kind === "closed" && start >= bar.start);
  const edges = [bar.start, ...pauses.flatMap((pause) => pause.slice(1)), bar.end];
  const spans = edges.flatMap((start, k) => (k % 2 === 0 && edges[k + 1] > start ? [[start, edges[k + 1]]] : []));
  return spans.length ? spans : [[bar.start, bar.end]];
}

function marksOf(bar, middle, height, { by, from, to, x, word, colour, when }) {
  const box = (start, end, tall, look) =>
    svg("rect", { x: x(start), width: Math.max(2, x(end) - x(start)), y: middle - tall / 2, height: tall, ...look });
  const marks = [];
  const [fill, ink] = colour(bar);
  const spans = worked(bar).filter(([start, end]) => end >= from && start <= to);
  const widest = spans.reduce((a, b) => (x(b[1]) - x(b[0]) > x(a[1]) - x(a[0]) ? b : a), spans[0] ?? [from, from]);
  const room = x(widest[1]) - x(widest[0]);
  const look = { class: `bar${bar.late ? " late" : room < 4 ? " thin" : ""}`, fill, tip: () => details(bar, word, when) };
  marks.push(...spans.map(([start, end]) => box(start, end, height, look)));
  for (const [kind, start, end] of (bar.phases ?? []).filter(([kind]) => by === "agent" || kind === "closed")) {
    const tip = () => `${PHASES[kind]}, ${when(start)} to ${when(end)}\nfor ${bar.task}`;
    const paint = kind === "closed" ? { fill } : { class: kind };
    if (end > from && start < to) marks.push(box(start, end, kind === "setup" ? height : 4, { ...paint, tip }));
  }
  if (height >= 12 && room >= bar.task.length * (LETTER - 0.4) + 2) {
    const label = svg("text", { class: "label", x: x(widest[0]) + room / 2, y: middle + 3.5 }, bar.task);
    label.style.fill = ink;
    marks.push(label);
  }
  return marks;
}

function details(bar, word, when) {
  const named = ["job", "agent", "resource"].filter((f) => bar[f] && bar[f] !== bar.task).map((f) => `${word(f)} ${bar[f]}`.trim());
  const span = bar.running ? `under way at ${when(bar.end)}` : `${when(bar.start)} to ${when(bar.end)}`;
  const due = bar.deadline == null ? "" : `${word("its deadline")}: ${when(bar.deadline)}${bar.late ? ` (${word("missed deadline")})` : ""}`;
  return [bar.task, named.join(", "), span, due].filter(Boolean).join("\n");
}
