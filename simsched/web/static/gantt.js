// Gantt charts on one time axis, with hover and zoom.
"use strict";

const PHASES = { travel: "travel", return: "travel", wait: "waiting", setup: "setup", down: "breakdown", closed: "closed" };
const CLOSED = "#cdd5df";
const LETTER = 6.6; // pixels, generously
const DAY = 86400; // seconds
const TICK_SECONDS = [1, 5, 15, 60, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200];
const MOST_RECENT_BARS = 150;
const QUEUE_HEIGHT = 44; // pixels

const rowName = (name) => (name && name !== "-" ? name : "(none)");

class Gantt {
  constructor(root) {
    this.root = root;
    this.charts = [];
    this.window = null; // the times in sight, or null for all
    this.rowsBy = html("select", { "aria-label": "Rows", onchange: () => this.draw((this.chosenRows = this.rowsBy.value)) });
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

  // Each chart is what web/timeline.py draws, with a title and the domain's words, such as "machine" for "agent".
  // It may also have `waits`, which are paler bars, and `queues`, with the length of each over time.
  // The time `now` is marked with a line.
  show(charts, now = null) {
    this.word = (term) => charts[0].words[term] ?? term;
    this.charts = charts = charts.map((chart) => ({ ...chart, bars: [...chart.bars, ...(chart.waits ?? [])] }));
    this.times = timesOf(charts[0].calendar);
    this.now = now;
    this.bars = charts.flatMap((chart) => chart.bars);
    const times = this.bars.flatMap((bar) => [bar.start, bar.end, ...(bar.phases ?? []).flatMap((p) => p.slice(1))]);
    const [first, last] = extent([...times, now ?? times[0] ?? 0]);
    const longPast = last > 0 && -first > last / 4; // of work that began before the plan
    const from = longPast ? -last / 50 : first >= 0 && first < last / 2 && !charts[0].calendar?.clock?.days ? 0 : first;
    // During a long episode the chart keeps to the latest work, until the user zooms.
    const recent = now != null && this.bars.length > MOST_RECENT_BARS && this.bars.map((bar) => bar.start).sort((a, b) => b - a)[MOST_RECENT_BARS];
    if (!this.zoomed) this.window = recent !== false && recent > from && recent < now ? [recent, last + (last - recent) * 0.02] : null;
    this.whole = [from, last + ((last - from) * 0.02 || 1)];
    const kept = this.chosenRows ?? charts[0].rows;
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
    this.zoomed = true;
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
    const width = this.root.clientWidth || 900; // a chart that is folded away has no width, but may be printed
    const queues = this.charts.flatMap((chart) => Object.keys(chart.queues ?? {}));
    const labels = distinctLabels([...names.map(rowName), ...queues], Math.floor(width / 4 / LETTER));
    const letters = extent([...labels.values()].map((label) => label.length))[1];
    const left = letters * LETTER + 12;
    const [from, to] = this.window ?? this.whole;
    const x = (time) => left + ((Math.max(from, Math.min(to, time)) - from) / (to - from)) * (width - left - 8);
    // Colours go by first appearance, so they hold still while the chart grows.
    const hue = ["job", "resource", "agent"].find((field) => field !== by && this.fields.includes(field));
    const hues = new Map();
    for (const bar of [...this.bars].sort((a, b) => a.start - b.start)) {
      if (!hues.has(bar[hue])) hues.set(bar[hue], COLOURS[hues.size % COLOURS.length]);
    }
    const frame = { by, names, width, left, labels, from, to, x, word: this.word, colour: (bar) => hues.get(bar[hue]) };
    frame.times = this.times;
    const titled = (chart) => [chart.title && html("h3", {}, wrapping(chart.title)), this.panel(chart, frame)];
    this.panels.replaceChildren(...this.charts.flatMap(titled).filter(Boolean));
    this.drawKey(by, hue, hues);
  }

  closedIn(chart) {
    return new Map(this.rowsBy.value === "job" ? [] : Object.entries(chart.calendar?.closed ?? {}));
  }

  panel(chart, frame) {
    const { width, left, from, to, x } = frame;
    const [closed, queues] = [this.closedIn(chart), Object.entries(chart.queues ?? {})];
    const { rows, placed, lanes } = layOut(chart.bars, frame.by, frame.names);
    const pitch = lanes > 30 ? 13 : lanes > 8 ? 18 : 26;
    const bottom = lanes * pitch + 2 + queues.length * QUEUE_HEIGHT;
    const node = svg("svg", { width, height: bottom + 18, viewBox: `0 0 ${width} ${bottom + 18}`, role: "img", "aria-label": "Gantt chart" });
    rows.forEach(({ name, first, count }, place) => {
      if (place % 2) node.append(svg("rect", { class: "stripe", y: first * pitch, width, height: count * pitch }));
      for (const [start, end] of closed.get(name) ?? []) {
        const tip = () => `${name} is closed`;
        const box = { x: x(start), width: x(end) - x(start), y: first * pitch, height: count * pitch };
        if (box.width > 0) node.append(svg("rect", { class: "closed-time", fill: CLOSED, tip, ...box }));
      }
      const at = { x: left - 6, y: (first + count / 2) * pitch + 4, "text-anchor": "end", tip: () => name };
      node.append(svg("text", at, frame.labels.get(rowName(name))));
    });
    let writtenTo = -Infinity;
    for (const [time, text] of this.times.ticks(from, to, (width - left) / 90)) {
      const half = (text.length * LETTER) / 2;
      const middle = Math.max(half, Math.min(x(time), width - half));
      node.append(svg("line", { class: "grid", x1: x(time), x2: x(time), y2: bottom }));
      if (middle - half < writtenTo) continue;
      writtenTo = middle + half;
      node.append(svg("text", { class: "tick", x: middle, y: bottom + 13, "text-anchor": "middle" }, text));
    }
    queues.forEach(([name, steps], place) => node.append(...queueMarks(name, steps, lanes * pitch + (place + 1) * QUEUE_HEIGHT, frame)));
    for (const [bar, lane] of placed) node.append(...marksOf(bar, (lane + 0.5) * pitch, pitch - 4, frame));
    if (this.now != null && this.now >= from && this.now <= to) {
      node.append(svg("line", { class: "now", x1: x(this.now), x2: x(this.now), y2: bottom, tip: () => `now: ${this.times.text(this.now)}` }));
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
      const labels = distinctLabels([...hues.keys()], 28);
      for (const name of [...hues.keys()].sort(natural)) {
        items.push(item(`${this.word(hue)} ${labels.get(name) || "(none)"}`, { fill: hues.get(name)[0] }));
      }
    }
    const phases = by === "agent" ? this.bars.flatMap((bar) => bar.phases ?? []).filter(([kind]) => kind !== "closed") : [];
    if (this.charts.some((chart) => this.closedIn(chart).size)) items.push(item("closed", { fill: CLOSED }));
    for (const [words, kind] of new Map(phases.map(([kind]) => [PHASES[kind], kind]))) {
      items.push(item(words, { class: kind, ...(kind === "setup" ? {} : { y: 4, height: 4 }) }));
    }
    if (this.bars.some((bar) => bar.late)) items.push(item(this.word("missed deadline"), { class: "bar late", fill: "none" }));
    if (this.bars.some((bar) => bar.waiting)) items.push(item("waiting", { class: "bar waiting", fill: "#555" }));
    if (this.now != null) items.push(item("now", { class: "now", x: 8, width: 0.1 }));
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

// Says times as core/terms.py does: as dates, as times of day, or as numbers with their unit.
function timesOf({ clock, unit } = {}) {
  if (clock) return clockTimes(clock);
  const withUnit = (text) => `${text} ${unit ?? ""}`.trim();
  const text = (time) => withUnit(shown(time));
  return { text, deadline: text, ticks: (...range) => ticks(...range).map(([time, words]) => [time, withUnit(words)]) };
}

// Times go by the problem's own clock, whatever the browser's is. With `days`, the days have numbers and no dates.
function clockTimes({ zero, unit, zone, days }) {
  const digits = Object.fromEntries(["month", "day", "hour", "minute", "second"].map((part) => [part, "2-digit"]));
  const format = new Intl.DateTimeFormat("en-GB", { timeZone: zone, hourCycle: "h23", year: "numeric", ...digits });
  // The local date and time, as seconds since 1970. Unlike real time, it has the same number of seconds in every day.
  const wall = (time) => {
    const parts = format.formatToParts(Math.round(zero + time * unit) * 1000);
    const { year, month, day, hour, minute, second } = Object.fromEntries(parts.map((part) => [part.type, Number(part.value)]));
    return Date.UTC(year, month - 1, day, hour, minute, second) / 1000;
  };
  const timeAt = (local) => {
    const closer = (time) => time + (local - wall(time)) / unit;
    return closer(closer((local - zero) / unit));
  };
  const stamp = (local) => new Date(local * 1000).toISOString();
  const hour = (local) => stamp(local).slice(11, local % 60 ? 19 : 16);
  const named = (local, parts) => new Date(local * 1000).toLocaleDateString("en-GB", { timeZone: "UTC", ...parts }).replace(",", "");
  const day = (local) => (days ? `day ${Math.floor(local / DAY) + 1}` : `${named(local, { weekday: "short" })} ${stamp(local).slice(0, 10)}`);
  const text = (time) => {
    const local = days ? 60 * Math.round((time * unit) / 60) : wall(time);
    return days === "first" && local < DAY ? hour(local) : `${day(local)}${days ? "," : ""} ${hour(local)}`;
  };
  const midnight = (local) => (days ? day(local) : named(local, { weekday: "short", day: "numeric", month: "short" }));
  return {
    text,
    // A bare due date was read as the end of that day, so one at midnight is said as the day before.
    deadline: (time) => (days || wall(time) % DAY ? text(time) : day(wall(time) - DAY)),
    ticks(from, to, wanted) {
      const rough = ((to - from) * unit) / Math.max(2, wanted);
      const step = TICK_SECONDS.find((seconds) => seconds >= rough) ?? DAY * Math.ceil(rough / DAY);
      const found = new Map(); // by time, since an hour that the clocks skip falls on the next
      const first = Math.ceil(wall(from) / Math.min(step, DAY)) * Math.min(step, DAY);
      for (let local = first; local <= wall(to); local += step) {
        const shownAs = wall(timeAt(local));
        found.set(timeAt(local), shownAs % DAY && step < DAY ? hour(shownAs) : midnight(local));
      }
      // Without a midnight in sight, the first tick says which day it is.
      const ticks = [...found];
      if (ticks.length && days !== "first" && Math.floor(wall(to) / DAY) < first / DAY) ticks[0][1] = `${midnight(first)} ${ticks[0][1]}`;
      return ticks;
    },
  };
}

// The length of a queue over time, as a strip that stands on `bottom`. Each step is a time and the length from then on.
function queueMarks(name, steps, bottom, { left, x, labels }) {
  const most = extent([1, ...steps.map(([, length]) => length)])[1];
  const y = (length) => bottom - ((QUEUE_HEIGHT - 14) * length) / most;
  const path = `M${left} ${bottom}${steps.map(([time, length]) => `H${x(time).toFixed(1)}V${y(length).toFixed(1)}`).join("")}V${bottom}Z`;
  return [
    svg("path", { class: "queue", d: path }),
    svg("text", { x: left - 6, y: bottom - 17, "text-anchor": "end", tip: () => name }, labels.get(name)),
    svg("text", { class: "faint", x: left - 6, y: bottom - 4, "text-anchor": "end" }, `0 to ${most}`),
  ];
}

// The stretches of a bar between its pauses for closed time.
function worked(bar) {
  const pauses = (bar.phases ?? []).filter(([kind, start]) => kind === "closed" && start >= bar.start);
  const edges = [bar.start, ...pauses.flatMap((pause) => pause.slice(1)), bar.end];
  const spans = edges.flatMap((start, k) => (k % 2 === 0 && edges[k + 1] > start ? [[start, edges[k + 1]]] : []));
  return spans.length ? spans : [[bar.start, bar.end]];
}

function marksOf(bar, middle, height, { by, from, to, x, word, colour, times }) {
  const when = times.text;
  const box = (start, end, tall, look) =>
    svg("rect", { x: x(start), width: Math.max(2, x(end) - x(start)), y: middle - tall / 2, height: tall, ...look });
  const marks = [];
  const [fill, ink] = colour(bar);
  const spans = worked(bar).filter(([start, end]) => end >= from && start <= to);
  const widest = spans.reduce((a, b) => (x(b[1]) - x(b[0]) > x(a[1]) - x(a[0]) ? b : a), spans[0] ?? [from, from]);
  const room = x(widest[1]) - x(widest[0]);
  const look = { class: `bar${bar.late ? " late" : room < 4 ? " thin" : ""}${bar.waiting ? " waiting" : ""}`, fill, tip: () => details(bar, word, times) };
  marks.push(...spans.map(([start, end]) => box(start, end, height, look)));
  for (const [kind, start, end] of (bar.phases ?? []).filter(([kind]) => by === "agent" || kind === "closed")) {
    const tip = () => `${PHASES[kind]}, ${when(start)} to ${when(end)}\nfor ${bar.task}`;
    const paint = kind === "closed" ? { fill } : { class: kind };
    if (end > from && start < to) marks.push(box(start, end, kind === "setup" ? height : 4, { ...paint, tip }));
  }
  if (height >= 12 && room >= bar.task.length * (LETTER - 0.4) + 2) {
    const label = svg("text", { class: "label", x: x(widest[0]) + room / 2, y: middle + 3.5 }, bar.task);
    if (!bar.waiting) label.style.fill = ink;
    marks.push(label);
  }
  return marks;
}

function details(bar, word, { text: when, deadline }) {
  const named = ["job", "agent", "resource"].filter((f) => bar[f] && bar[f] !== bar.task).map((f) => `${word(f)} ${bar[f]}`.trim());
  const span = bar.running ? `under way at ${when(bar.end)}` : `${when(bar.start)} to ${when(bar.end)}`;
  const due = bar.deadline == null ? "" : `${word("its deadline")}: ${deadline(bar.deadline)}${bar.late ? ` (${word("missed deadline")})` : ""}`;
  return [bar.task, named.join(", "), span, due].filter(Boolean).join("\n");
}
