// Shows the server's state and sends it clicks. The page keeps nothing that a reload would lose.
"use strict";

const RETRY_MS = 1000;
const MOST_COLUMNS_BESIDE = 8; // a broader board goes under the candidates
const gantt = new Gantt(byId("gantt"));
const sceneView = new SceneView((test) => table.markNext(test));
const table = new CandidateTable((index, event) => send("answer", index, event), (parts) => sceneView.highlight(parts));
const viewing = new Viewing(showFrame, () => render(state));
let state = null;
let busy = false;
let retry = null;

function notify(text) {
  byId("notice").textContent = text;
  byId("notice").hidden = !text;
}

// The answer's JSON, or null once the player has been told what went wrong.
async function ask(path, options) {
  try {
    const response = await fetch(path, options);
    const body = await response.json();
    if (body.error) notify(`Error: ${body.error}`);
    else if (response.status === 409) notify(body.notice || "The game had moved on, so that click was ignored. This is where it stands.");
    return body.error ? null : body;
  } catch {
    notify("The server does not answer. Every decision that you saw taken is saved: run the same command to go on.");
    clearTimeout(retry);
    retry = setTimeout(load, RETRY_MS);
    return null;
  }
}

async function load() {
  const loaded = await ask("state");
  if (!loaded) return;
  render(loaded);
  notify(loaded.notice);
}

async function send(verb, candidate = null, event = null) {
  // The second half of a double click would land on the next decision.
  if (busy || !state || viewing.active || event?.detail > 1) return;
  if (event?.detail) event.currentTarget.blur(); // so that Enter goes on meaning the marked row
  busy = true;
  notify({ train: "Training on your games…", stop: "Finishing the game…" }[verb] ?? "");
  const body = JSON.stringify({ turn: state.turn, verb, candidate });
  const answer = await ask("click", { method: "POST", headers: { "Content-Type": "application/json" }, body });
  busy = false;
  if (!answer) return;
  if (byId("notice").textContent.endsWith("…")) notify("");
  if (verb === "next_game") gantt.zoomed = false;
  render(answer);
}

function showMoment({ decision, scene, bars, calendar, rows, holds, progress }, advised, playable) {
  const anything = scene && scene.marks.length + scene.trails.length + scene.boards.length > 0;
  const broad = scene?.boards.some((board) => board.columns.length > MOST_COLUMNS_BESIDE);
  byId("decision").hidden = !decision;
  byId("scene").hidden = !anything;
  document.querySelector("main").classList.toggle("stacked", Boolean(decision && (broad || !anything)));
  sceneView.show(anything ? scene : null);
  gantt.show([{ bars, words: state.words, calendar, rows }], decision?.time);
  showProgress(progress);
  byId("stop").hidden = !decision || !playable;
  if (!decision) return;
  byId("wait").hidden = byId("skip").parentNode.hidden = !playable;
  byId("give-up").hidden = !playable || !decision.last_chance;
  byId("wait-words").textContent = decision.wait;
  const hold = ({ words, since }, place) =>
    html("p", {}, `Waiting for ${words}, since ${since}. `, html("button", { onclick: (event) => send("release", place, event) }, "Cancel"));
  byId("holds").replaceChildren(...holds.map(hold));
  const known = decision.context.filter(({ values }) => values[0] !== null);
  const fact = ({ name, meaning, values }, place) => html("span", { title: meaning }, `${place ? " · " : ""}${name}: ${shown(values[0])}`);
  byId("context").replaceChildren(...known.map(fact));
  table.show(decision, advised, playable);
}

function showProgress(progress) {
  const [bar, words] = byId("progress").children;
  byId("progress").hidden = !progress;
  bar.hidden = progress?.share == null;
  bar.value = progress?.share ?? 0;
  words.textContent = progress?.words ?? "";
}

function render(next) {
  state = next;
  viewing.stop();
  const { decision, result } = state;
  byId("title").textContent = document.title = `${state.problem}, game ${state.number}`;
  byId("status").textContent = [
    state.player,
    `aim: ${state.maximize ? "highest" : "lowest"} ${state.aim}`,
    `${shown(state.saved)} decision${state.saved === 1 ? "" : "s"} saved in ${state.out}`,
    state.last_click && `last: ${state.last_click}`,
  ].filter(Boolean).join(" · ");
  byId("undo").disabled = !state.last_click;
  byId("skip").checked = state.skips_forced;
  byId("watching").hidden = true;
  byId("ending").hidden = byId("onward").hidden = !result;
  if (decision) {
    const whom = decision.decider && ` for ${decision.decider.replace(/^(?=\d+$)/, `${state.words.agent ?? "agent"} `)}`;
    const question = `what next${whom}?${decision.last_chance ? " Nothing more will happen unless you act." : ""}`;
    byId("question").textContent = decision.question || `${decision.when}: ${question}`;
  }
  showAdvice(state);
  showMoment(state, state.advice?.candidate, true);
  if (result) showEnding(state);
  document.body.dataset.turn = state.turn;
}

function showAdvice({ advice, decision, accepted_blocked, acceptance, acceptance_overall }) {
  byId("advice").hidden = !advice;
  if (!advice) return;
  const sure = advice.confidence ? ` (confidence ${advice.confidence})` : "";
  byId("advised").replaceChildren("Advice: ", html("strong", {}, advice.name), sure);
  const others = advice.alternatives?.length ? ` Otherwise: ${advice.alternatives.join(" · ")}.` : "";
  byId("reason").textContent = accepted_blocked
    ? `That cannot be done now: ${decision.candidates[advice.candidate]?.obstacle}. Decide for yourself.`
    : (advice.reason ?? "") + others;
  byId("accept").disabled = accepted_blocked;
  byId("acceptance").textContent = [
    "Any other answer overrules it.",
    acceptance && `Accepted in this game: ${acceptance}.`,
    acceptance_overall !== acceptance && `In all your games: ${acceptance_overall}.`,
  ].filter(Boolean).join(" ");
}

function showFrame(frame) {
  byId("watching").hidden = false;
  byId("ending").hidden = byId("onward").hidden = byId("advice").hidden = byId("undo").disabled = true;
  if (frame.decision) {
    const deed = frame.pick === null ? "waits" : `chooses ${frame.decision.candidates[frame.pick].words}`;
    byId("question").textContent = `${frame.decision.when}: it ${deed}`;
  }
  showMoment(frame, frame.pick, false);
}

function onKey(event) {
  if (!state || viewing.active || event.altKey || event.target.matches("select")) return;
  const key = (event.ctrlKey || event.metaKey ? "ctrl+" : "") + event.key.toLowerCase();
  const typing = event.target === byId("filter");
  const press = (id) => () => !event.repeat && byId(id).offsetParent && byId(id).click();
  const deeds = typing ? { escape: () => event.target.blur() } : { w: press("wait"), a: press("accept"), u: press("undo"), "ctrl+z": press("undo") };
  if (state.decision) {
    const step = (rows) => () => {
      if (!typing) document.activeElement.blur();
      table.mark(table.place + rows);
    };
    Object.assign(deeds, { arrowdown: step(1), arrowup: step(-1) });
    if (!typing) deeds["/"] = () => byId("filter").focus();
    if (!event.target.matches("button, a, summary")) {
      deeds.enter = () => {
        if (typing) event.target.blur();
        if (!event.repeat && table.marked !== undefined) send("answer", table.marked);
      };
    }
  }
  if (!Object.hasOwn(deeds, key)) return;
  event.preventDefault();
  deeds[key]();
}

for (const button of document.querySelectorAll("[data-verb]")) button.onclick = (event) => send(button.dataset.verb, null, event);
byId("skip").onchange = (event) => {
  event.target.blur();
  send(event.target.checked ? "skip_forced" : "ask_always");
};
byId("watch").onclick = () => viewing.start(state.apprentice.steps);
addEventListener("keydown", onKey);
load();
