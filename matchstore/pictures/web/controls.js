// Initialises the page, and handles the keys, clicks and slider that move through the history.
"use strict";

const SPEEDS = [1, 3, 10, 30, 100, 300, 1000, 3000]; // events per second

let data, replay, describer, chart, drawing, panel; // set by `load`
let selected = null;
let frame = null; // the pending animation frame while playing, and otherwise null

// Shows a range of events. Called again, it keeps the selected vertex and the viewer's settings.
function load(newData) {
  const [name, zoom, everyEvent] = [replay?.names[selected], drawing?.zoom, panel?.everyEvent];
  const isFirst = !replay;
  data = newData;
  replay = new Replay(data);
  describer = new Describer(replay, true);
  [chart, drawing, panel] = [new Chart(replay), new Drawing(replay), new Panel(replay)];
  if (isFirst) {
    byId("speed").value = SPEEDS.find((speed) => replay.steps.length / speed <= 90) ?? SPEEDS.at(-1);
  } else {
    const v = replay.names.indexOf(name);
    selected = v >= 0 && v < replay.drawn ? v : null;
    [drawing.zoom, panel.everyEvent] = [zoom, everyEvent];
  }
  for (const input of [byId("slider"), byId("index")]) {
    Object.assign(input, { min: data.first, max: data.last });
  }
  byId("about").textContent = describer.about();
  byId("last").textContent = `of ${number(data.last)}`;
  drawing.place();
  show(data.opensAt);
}

function draw() {
  const totals = { pairs: number(replay.pairs.size) };
  if (replay.weighted) totals["total weight"] = weightText(replay.totalWeight());
  totals.waiting = number(replay.waiting().length);
  if (replay.hasMinimums) totals.short = number(replay.short().length);
  totals.edges = number(replay.edgeCount);
  if (replay.hasInertia) totals.inertia = weightText(replay.inertia);
  const total = ([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value));
  byId("totals").replaceChildren(...Object.entries(totals).map(total));
  byId("event").replaceChildren(...describer.event());
  byId("slider").value = byId("index").value = replay.index;
  drawing.draw(selected);
  chart.draw(replay.index);
  panel.draw(selected);
}

function show(index) {
  replay.seek(Math.max(data.first, Math.min(data.last, Math.round(index))));
  draw();
}

function jump(index) {
  pause();
  show(index);
}

function select(v) {
  selected = v;
  byId("search").value = "";
  draw();
  if (v !== null) drawing.reveal(v);
}

function pause() {
  cancelAnimationFrame(frame);
  frame = null;
  byId("play").textContent = "Play";
  byId("event").setAttribute("aria-live", "polite");
}

function playOrPause() {
  if (frame !== null) return pause();
  if (replay.index === data.last) show(data.first);
  byId("play").textContent = "Pause";
  byId("event").setAttribute("aria-live", "off");
  let [before, due] = [null, 0];
  frame = requestAnimationFrame(function tick(now) {
    // A hidden tab gets no frames. Capping the elapsed time makes it resume where it stopped.
    due += (Math.min(250, now - (before ?? now)) / 1000) * byId("speed").value;
    before = now;
    if (due >= 1) show(replay.steps[replay.done + Math.floor(due) - 1]?.index ?? data.last);
    due %= 1;
    if (replay.index === data.last) pause();
    else frame = requestAnimationFrame(tick);
  });
}

function zoom(factor) {
  const stage = byId("stage");
  const change = Math.max(1, Math.min(8, drawing.zoom * factor)) / drawing.zoom;
  const [x, y] = [stage.clientWidth / 2, stage.clientHeight / 2];
  const target = [(stage.scrollLeft + x) * change - x, (stage.scrollTop + y) * change - y];
  drawing.zoom *= change;
  drawing.place();
  drawing.draw(selected);
  stage.scrollTo(...target);
}

const buttons = {
  "previous-change": () => jump(replay.nearest(-1, changesPairs)),
  previous: () => jump(replay.nearest(-1)),
  play: playOrPause,
  next: () => jump(replay.nearest(1)),
  "next-change": () => jump(replay.nearest(1, changesPairs)),
  "zoom-in": () => zoom(1.5),
  "zoom-out": () => zoom(1 / 1.5),
  close: () => select(null),
  graph: () => select(null),
};

document.addEventListener("click", ({ target }) => {
  const { vertex, index } = target.closest("[data-vertex], [data-index]")?.dataset ?? {};
  if (vertex !== undefined) select(Number(vertex));
  else if (index !== undefined) jump(Number(index));
  else buttons[target.id]?.();
});

document.addEventListener("keydown", (event) => {
  const { key, target, shiftKey } = event;
  if (!replay || target.form || event.ctrlKey || event.metaKey || event.altKey) return;
  if (key === "Escape") {
    target.blur();
    return select(null);
  }
  if (target.matches("#search, #index, #speed")) return;
  if (key === " " && target.matches("button, [type=checkbox]")) return;
  const action = {
    ArrowLeft: buttons[shiftKey ? "previous-change" : "previous"],
    ArrowRight: buttons[shiftKey ? "next-change" : "next"],
    Home: () => jump(data.first),
    End: () => jump(data.last),
    " ": playOrPause,
    "/": () => byId("search").focus(),
  }[key];
  if (!action) return;
  event.preventDefault();
  action();
});

byId("slider").addEventListener("input", ({ target }) => jump(Number(target.value)));
byId("index").addEventListener("focus", pause);
byId("index").addEventListener("change", ({ target }) => jump(Number(target.value || replay.index)));
byId("chart").addEventListener("pointerdown", (event) => {
  byId("chart").setPointerCapture(event.pointerId);
  jump(chart.indexAt(event.clientX));
});
byId("chart").addEventListener("pointermove", (event) => {
  if (byId("chart").hasPointerCapture(event.pointerId)) jump(chart.indexAt(event.clientX));
});

byId("search").addEventListener("input", () => panel.draw(selected));
byId("search").addEventListener("keydown", ({ key, target }) => {
  const [best] = key === "Enter" && target.value.trim() ? panel.find(target.value) : [];
  if (best === undefined) return;
  select(best);
  target.blur();
});
// Playing replaces the content of these elements, and a click on a replaced element is lost.
for (const id of ["panel", "event"]) byId(id).addEventListener("pointerdown", pause);
byId("panel").addEventListener("change", ({ target }) => {
  panel.everyEvent = target.checked;
  panel.draw(selected);
});

byId("speed").append(...SPEEDS.map((speed) => new Option(`${number(speed)} / s`, speed)));
if (byId("data").textContent) load(JSON.parse(byId("data").textContent));
// The stage has no size while the server's page shows a message in its place.
new ResizeObserver(() => replay && byId("stage").clientHeight && zoom(1)).observe(byId("stage"));
