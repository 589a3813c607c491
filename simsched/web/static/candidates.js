// The sortable table of candidates.
"use strict";

const PAGE = 14; // rows drawn at a time, so that several hundred candidates cost no more than a few

class CandidateTable {
  constructor(onAnswer, onMark) {
    this.onAnswer = onAnswer;
    this.onMark = onMark;
    this.sort = null; // {id, sign}; a null id is the first column
    byId("filter").oninput = byId("only-feasible").onchange = () => this.arrange();
    byId("features").onchange = () => this.show(this.decision, this.advised, this.playable);
    byId("more").onclick = () => this.reveal(this.drawn + 4 * PAGE);
    const box = byId("candidate-box");
    box.onscroll = () => {
      if (box.scrollTop && box.scrollTop + 1.5 * box.clientHeight > box.scrollHeight) this.reveal(this.drawn + PAGE);
    };
  }

  show(decision, advised, playable) {
    Object.assign(this, { decision, advised, playable });
    // Where the domain words its candidates itself, the features that learners see go behind a switch.
    const worded = Boolean(decision.question || decision.details.length);
    const folded = worded && !byId("features").checked;
    byId("fold").hidden = !worded;
    byId("context").hidden = folded;
    document.querySelector("main").classList.toggle("bare", folded && !decision.details.length);
    const details = decision.details.map(({ heading, texts, keys, alerts, meaning }) => ({ name: heading, id: `own ${heading}`, values: texts, keys, alerts, meaning }));
    const features = folded ? [] : decision.features.map((feature) => ({ ...feature, id: feature.name }));
    this.columns = [...details, ...features].filter(({ values }) => values.some((value) => value !== null && value !== ""));
    const explained = [...this.columns, ...(folded ? [] : decision.context)].filter(({ meaning }) => meaning);
    byId("glossary").replaceChildren(...explained.flatMap((f) => [html("dt", {}, f.name), html("dd", {}, f.meaning)]));
    byId("glossary").parentNode.hidden = !explained.length;
    byId("filter").value = "";
    this.arrange();
  }

  arrange() {
    const { candidates } = this.decision;
    const words = byId("filter").value.toLowerCase().split(" ");
    const blocked = (index) => candidates[index].obstacle !== null;
    const searched = (index) => [candidates[index].words, ...this.decision.details.map(({ texts }) => texts[index])].join(" ").toLowerCase();
    const wanted = (index) =>
      words.every((word) => searched(index).includes(word)) &&
      !(byId("only-feasible").checked && blocked(index));
    this.order = [...candidates.keys()].filter(wanted).sort(this.comparison() ?? ((a, b) => blocked(a) - blocked(b)));
    const open = candidates.filter(({ obstacle }) => obstacle === null).length;
    byId("count").textContent = `${open} of ${candidates.length} can start now`;
    const headings = [this.heading({ id: null, name: "candidate", values: [] }), ...this.columns.map((column) => this.heading(column))];
    this.body = html("tbody");
    byId("candidates").replaceChildren(html("thead", {}, html("tr", {}, headings)), this.body);
    byId("candidate-box").scrollTop = this.drawn = 0;
    this.reveal(PAGE);
    const picked = this.playable ? -1 : this.order.indexOf(this.advised);
    this.mark(Math.max(0, picked >= 0 ? picked : this.order.findIndex((index) => !blocked(index))));
  }

  comparison() {
    const { id, sign } = this.sort ?? {};
    const column = this.columns.find((one) => one.id === id);
    const values = id === null ? this.decision.candidates.map((c) => c.words) : column?.keys?.length ? column.keys : column?.values;
    if (!values) return null;
    return (i, j) => {
      const [a, b] = [values[i], values[j]];
      if (a === null || b === null) return (a === null) - (b === null);
      return sign * (typeof a === "string" ? natural(a, b) : a - b);
    };
  }

  // A heading sorts up, then down, then not at all.
  heading(column) {
    const { id, name, meaning } = column;
    const sign = this.sort?.id === id ? this.sort.sign : 0;
    const onclick = (event) => {
      const place = event.target.parentNode.cellIndex;
      this.sort = sign < 0 ? null : { id, sign: sign ? -1 : 1 };
      this.arrange();
      if (!event.detail) byId("candidates").tHead.querySelectorAll("button")[place].focus();
    };
    const look = { class: isNumeric(column) && "number", "aria-sort": sign !== 0 && (sign > 0 ? "ascending" : "descending") };
    return html("th", look, html("button", { onclick, title: meaning }, name));
  }

  reveal(count) {
    for (; this.drawn < Math.min(count, this.order.length); this.drawn++) this.body.append(this.row(this.drawn));
    byId("more").hidden = this.drawn === this.order.length;
    byId("more").textContent = `Show more (${this.order.length - this.drawn} left)`;
  }

  row(place) {
    const index = this.order[place];
    const { words: name, obstacle } = this.decision.candidates[index];
    const blocked = obstacle !== null;
    const verb = blocked ? "Wait for" : "Choose";
    const onclick = (event) => this.onAnswer(index, event);
    const button = html("button", { class: !blocked && "primary", "aria-label": `${verb} ${name}`, tabindex: -1, onclick }, verb);
    const words = html("span", { class: "words" }, html("span", {}, name), blocked && html("small", {}, obstacle));
    return html(
      "tr",
      { class: `${blocked ? "blocked" : "open"}${index === this.advised ? " advised" : ""}`, onclick: () => this.mark(place) },
      html("td", {}, html("div", { class: "choice" }, this.playable && button, words)),
      this.columns.map((f) => html("td", { class: f.alerts?.[index] ? "alert" : isNumeric(f) && "number", "data-heading": f.name }, shown(f.values[index]))),
    );
  }

  get marked() {
    return this.order[this.place];
  }

  mark(place) {
    this.place = Math.max(0, Math.min(place, this.order.length - 1));
    this.reveal(this.place + 1);
    this.body.querySelector(".marked")?.classList.remove("marked");
    const row = this.body.rows[this.place];
    row?.classList.add("marked");
    if (row) {
      // Scrolls the table alone; the page stays where it is.
      const box = byId("candidate-box");
      const top = this.place && row.offsetTop - byId("candidates").tHead.offsetHeight;
      const least = this.place && row.offsetTop + row.offsetHeight - box.clientHeight;
      if (this.place || this.drawn > PAGE || box.scrollTop) box.scrollTop = Math.min(top, Math.max(box.scrollTop, least));
    }
    this.onMark(this.decision.candidates[this.marked]?.parts ?? []);
  }

  // Marks the next row whose task, agent and resource pass the test.
  markNext(test) {
    const places = [...this.order.keys()].filter((place) => test(this.decision.candidates[this.order[place]].parts));
    if (places.length) this.mark(places.find((place) => place > this.place) ?? places[0]);
  }
}

const isNumeric = (feature) => (feature.numeric ??= feature.values.some((value) => typeof value === "number"));
