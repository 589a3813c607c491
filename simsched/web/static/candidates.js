// The sortable table of candidates.
"use strict";

const PAGE = 14; // rows drawn at a time, so that several hundred candidates cost no more than a few

class CandidateTable {
  constructor(onAnswer, onMark) {
    this.onAnswer = onAnswer;
    this.onMark = onMark;
    this.sort = null; // {name, sign}; a null name is the first column
    byId("filter").oninput = byId("only-feasible").onchange = () => this.arrange();
    byId("fold").ontoggle = () => this.show(this.decision, this.advised, this.playable);
    byId("more").onclick = () => this.reveal(this.drawn + 4 * PAGE);
    const box = byId("candidate-box");
    box.onscroll = () => {
      if (box.scrollTop && box.scrollTop + 1.5 * box.clientHeight > box.scrollHeight) this.reveal(this.drawn + PAGE);
    };
  }

  show(decision, advised, playable) {
    Object.assign(this, { decision, advised, playable });
    const folded = Boolean(decision.question) && !byId("fold").open;
    byId("fold").hidden = !decision.question;
    byId("context").hidden = folded;
    document.querySelector("main").classList.toggle("folded", folded);
    this.columns = decision.features.filter(({ values }) => !folded && values.some((value) => value !== null));
    const explained = [...decision.features, ...decision.context].filter(({ meaning }) => meaning);
    byId("glossary").replaceChildren(...explained.flatMap((f) => [html("dt", {}, f.name), html("dd", {}, f.meaning)]));
    byId("glossary").parentNode.hidden = folded || !explained.length;
    byId("filter").value = "";
    this.arrange();
  }

  arrange() {
    const { candidates } = this.decision;
    const words = byId("filter").value.toLowerCase().split(" ");
    const blocked = (index) => candidates[index].obstacle !== null;
    const wanted = (index) =>
      words.every((word) => candidates[index].words.toLowerCase().includes(word)) &&
      !(byId("only-feasible").checked && blocked(index));
    this.order = [...candidates.keys()].filter(wanted).sort(this.comparison() ?? ((a, b) => blocked(a) - blocked(b)));
    const open = candidates.filter(({ obstacle }) => obstacle === null).length;
    byId("count").textContent = `${open} of ${candidates.length} can start now`;
    const headings = [this.heading(null, "", false), ...this.columns.map((f) => this.heading(f.name, f.meaning, isNumeric(f)))];
    this.body = html("tbody");
    byId("candidates").replaceChildren(html("thead", {}, html("tr", {}, headings)), this.body);
    byId("candidate-box").scrollTop = this.drawn = 0;
    this.reveal(PAGE);
    const picked = this.playable ? -1 : this.order.indexOf(this.advised);
    this.mark(Math.max(0, picked >= 0 ? picked : this.order.findIndex((index) => !blocked(index))));
  }

  comparison() {
    const { name, sign } = this.sort ?? {};
    const values = name === null ? this.decision.candidates.map((c) => c.words) : this.columns.find((f) => f.name === name)?.values;
    if (!values) return null;
    return (i, j) => {
      const [a, b] = [values[i], values[j]];
      if (a === null || b === null) return (a === null) - (b === null);
      return sign * (typeof a === "string" ? natural(a, b) : a - b);
    };
  }

  // A heading sorts up, then down, then not at all.
  heading(name, meaning, numeric) {
    const sign = this.sort?.name === name ? this.sort.sign : 0;
    const onclick = (event) => {
      const place = event.target.parentNode.cellIndex;
      this.sort = sign < 0 ? null : { name, sign: sign ? -1 : 1 };
      this.arrange();
      if (!event.detail) byId("candidates").tHead.querySelectorAll("button")[place].focus();
    };
    const look = { class: numeric && "number", "aria-sort": sign !== 0 && (sign > 0 ? "ascending" : "descending") };
    return html("th", look, html("button", { onclick, title: meaning }, name ?? "candidate"));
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
      this.columns.map((f) => html("td", { class: isNumeric(f) && "number" }, shown(f.values[index]))),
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
