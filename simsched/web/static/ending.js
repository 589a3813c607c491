// The end of a game: the scores, and watching the apprentice.
"use strict";

const FRAME_MS = 600;

async function showEnding(state) {
  const { result, apprentice, trial } = state;
  byId("outcome").textContent = `Game over: your ${state.aim} is ${result.amount}`;
  byId("finisher").hidden = !result.finisher;
  byId("finisher").textContent = `You stopped early, so the remaining decisions were made by ${result.finisher}. Only your own are saved.`;
  showLate(result.late, state.words.job ?? "job");
  byId("faults").replaceChildren(...result.faults.map((fault) => html("li", {}, fault)));
  byId("metrics").replaceChildren(plainTable(["figure", "value"], result.metrics, [1]));
  byId("metrics").parentNode.hidden = !result.metrics.length;
  byId("ranking").textContent =
    `All met the same problem and the same chance. ${state.maximize ? "Higher" : "Lower"} is better, ` +
    "but unfinished tasks and violations count first.";
  byId("apprentice").hidden = !apprentice;
  byId("explanation").textContent = apprentice?.explanation ?? "";
  const advice = [];
  if (state.acceptance) advice.push(html("h3", {}, "Advice"), html("p", {}, `In this game you accepted ${state.acceptance}.`));
  if (trial && state.number % 2) advice.push(html("p", {}, "The trial has one more game. Its results come after that."));
  else if (trial) advice.push(html("div", { class: "scroll" }, plainTable(["advice in the trial", "accepted"], trial, [1])));
  byId("trial").replaceChildren(...advice);
  byId("scores").replaceChildren(html("p", { class: "muted" }, "The built-in policies are playing…"));
  const scores = await ask("scores");
  if (!scores) return;
  const faulty = scores.some((s) => s.faults);
  const rows = scores.map((s) => [s.rank, s.own ? `${s.name} (you)` : s.name, s.amount, ...(faulty ? [s.faults] : []), s.about]);
  const table = plainTable(["rank", "player", state.aim, ...(faulty ? ["faults"] : []), ""], rows, [2]);
  table.tBodies[0].rows[scores.findIndex((score) => score.own)].classList.add("best");
  byId("scores").replaceChildren(table);
}

function showLate(late, job) {
  byId("late").replaceChildren();
  if (!late) return;
  const [headings, ...rows] = late.rows;
  byId("late").append(html("h3", {}, late.count ? `${late.count} ${job}${late.count > 1 ? "s are" : " is"} late` : `No ${job} is late`));
  if (rows.length) byId("late").append(html("div", { class: "scroll" }, plainTable([job, ...headings.slice(1)], rows, [3])));
}

class Viewing {
  constructor(onFrame, onLeave) {
    this.onFrame = onFrame;
    this.onLeave = onLeave;
    this.request = 0;
    byId("pause").onclick = () => this.go(this.atEnd ? 0 : this.step, !this.playing);
    byId("step").oninput = () => this.go(Number(byId("step").value), false);
    byId("leave").onclick = onLeave;
  }

  get atEnd() {
    return this.step >= Number(byId("step").max);
  }

  start(steps) {
    byId("step").max = steps;
    this.active = true;
    this.go(0, true);
  }

  stop() {
    this.active = false;
    this.request++;
    clearTimeout(this.timer);
  }

  async go(step, playing) {
    clearTimeout(this.timer);
    const request = ++this.request;
    byId("step").value = this.step = step;
    this.playing = playing && !this.atEnd;
    byId("pause").textContent = this.playing ? "Pause" : this.atEnd ? "Again" : "Play";
    const frame = await ask(`apprentice/${step}`);
    if (request !== this.request) return;
    if (!frame) return this.onLeave(); // back to the scores, so that their buttons work again
    this.onFrame(frame);
    if (this.playing) this.timer = setTimeout(() => this.go(step + 1, true), FRAME_MS);
  }
}
