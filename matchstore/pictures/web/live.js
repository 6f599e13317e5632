// The server's page: the list of sessions, or the replay of one, which follows its feed.
"use strict";

const MIN_PAUSE = 150; // milliseconds between two looks at whether to load again
const RETRY_PAUSE = 1000;
const ASPECT = 1.9; // of the picture for which a graph without sides is laid out

const query = new URLSearchParams(location.search);
const sessionPath = `sessions/${encodeURIComponent(query.get("session"))}`;
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const front = html("section", { id: "front" });
const liveButton = html("button", { id: "live", title: "Go to the end of the log, and follow it (End)" });
let tokenEntered = null; // a promise, while the page asks for a token
let [isConnected, isStale, isPointerDown] = [false, false, false];
let placedSinceLayout = 0;

function form(label, attributes, action, onSubmit) {
  const input = html("input", { required: "", autocomplete: "off", ...attributes });
  const node = html("form", {}, html("label", {}, label, input), html("button", {}, action));
  node.addEventListener("submit", (event) => {
    event.preventDefault();
    onSubmit(input.value.trim());
  });
  return node;
}

// Shows these nodes in place of the replay.
function showFront(...nodes) {
  document.body.classList.remove("replaying");
  front.replaceChildren(...nodes);
}

function askForToken(wasRefused) {
  return new Promise((resolve) => {
    const message = wasRefused ? "The server refused that token." : "This server needs a token.";
    const attributes = { id: "token", type: "password", pattern: " *[!-~]+ *" };
    showFront(html("p", { id: "notice" }, message), form("Token", attributes, "Continue", (token) => {
      sessionStorage.setItem("token", token);
      tokenEntered = null;
      showFront();
      resolve();
    }));
    byId("token").focus();
  });
}

// Returns a successful response, or throws an error that has the problem's code.
async function get(path, parameters = {}, signal = null) {
  for (;;) {
    await tokenEntered;
    const token = sessionStorage.getItem("token");
    const headers = token === null ? {} : { Authorization: `Bearer ${token}` };
    const url = `${path}?${new URLSearchParams(parameters)}`;
    const response = await fetch(url, { headers, signal, cache: "no-store" });
    if (response.ok) return response;
    const { code, detail } = await response.json();
    if (response.status !== 401) throw Object.assign(new Error(detail), { problem: code });
    tokenEntered ??= askForToken(token !== null);
  }
}

function showError({ problem, message }) {
  const needsVertex = problem === "invalid_input" || problem === "vertex_not_found";
  const text = problem ? message.replaceAll("`", "") : "The server does not answer.";
  if (tokenEntered) return;
  if (byId("notice")) {
    byId("notice").textContent = text; // which leaves alone what is being typed
    if (needsVertex === Boolean(byId("around"))) return;
  }
  const around = form("Vertex", { id: "around" }, "Show its neighbours", (vertex) => {
    query.set("around", vertex);
    location.search = query;
  });
  showFront(html("p", { id: "notice" }, text), needsVertex ? around : "");
}

async function listSessions() {
  const cells = (tag, values) => html("tr", {}, values.map((value) => html(tag, {}, value)));
  const row = ({ session, mode, index, edges, matching_size }) => {
    const link = html("a", { class: "name", href: `?${new URLSearchParams({ session })}` }, session);
    return cells("td", [link, mode, ...[index, edges, matching_size].map(number)]);
  };
  for (; ; await sleep(2 * RETRY_PAUSE)) {
    try {
      const { sessions } = await (await get("sessions")).json();
      const list = sessions.length
        ? html("table", {}, cells("th", ["session", "mode", "index", "edges", "pairs"]), sessions.map(row))
        : html("p", {}, "There are no sessions yet. PUT /sessions/NAME creates one.");
      if (!list.isEqualNode(front.firstChild)) showFront(list);
    } catch (error) {
      showError(error);
    }
  }
}

// The feed only says when to load again. It is closed in a hidden tab, because a browser opens at
// most six connections to a server.
async function followFeed() {
  let closer;
  document.addEventListener("visibilitychange", () => document.hidden && closer?.abort());
  for (; ; await sleep(RETRY_PAUSE)) {
    if (document.hidden) continue;
    try {
      closer = new AbortController();
      const { body } = await get(`${sessionPath}/feed`, {}, closer.signal);
      const reader = body.pipeThrough(new TextDecoderStream()).getReader();
      isConnected = true;
      for (let read; !(read = await reader.read()).done; ) isStale ||= read.value !== ":\n\n";
    } catch (error) {
      if (!replay || error.problem === "session_not_found") showError(error);
    }
    isConnected = false;
  }
}

// Loading replaces elements, so it also waits for a click or an index that is half entered.
function isFollowing() {
  if (!document.body.classList.contains("replaying")) return true;
  const isBusy = frame !== null || isPointerDown || document.activeElement === byId("index");
  return replay.index === data.last && !isBusy;
}

async function keepCurrent() {
  for (; ; await sleep(MIN_PAUSE)) {
    const state = !isConnected ? "Reconnecting" : replay?.index < data?.last ? "Go live" : "Live";
    if (liveButton.textContent !== state) liveButton.textContent = liveButton.dataset.state = state;
    if (!isStale || !isFollowing()) continue;
    const began = performance.now();
    try {
      await loadLatest();
    } catch (error) {
      if (error.problem || !replay) showError(error);
      isStale = true;
      await sleep(RETRY_PAUSE);
    }
    await sleep(3 * Math.min(performance.now() - began, 5000)); // to spare a busy server
  }
}

async function loadLatest() {
  isStale = false;
  const layout = !replay || placedSinceLayout > replay.drawn / 2;
  const chosen = Object.fromEntries([...query].filter(([key]) => key !== "session"));
  const latest = await (await get(`${sessionPath}/replay`, { ...chosen, layout })).json();
  const isAnotherKind = !layout && latest.bipartite !== data.bipartite; // it was created again
  if (isAnotherKind) placedSinceLayout = Infinity;
  if (isAnotherKind || !isFollowing()) {
    isStale = true;
    return;
  }
  if (layout) placedSinceLayout = 0;
  else keepPositions(latest);
  front.replaceChildren();
  document.body.classList.add("replaying");
  load(latest);
}

// Leaves each vertex where it is on the screen, and finds room for the new ones.
function keepPositions(latest) {
  const known = new Map(data.positions.map((position, v) => [data.names[v], position]));
  const kept = latest.positions.map((_, v) => known.get(latest.names[v]));
  placedSinceLayout += kept.filter((position) => !position).length;
  if (latest.bipartite) {
    if (latest.centre === null) keepRows(latest.positions, kept);
    return;
  }
  const above = new Set(data.namesAbove.map((v) => data.names[v]));
  latest.namesAbove = [...kept.keys()].filter((v) => above.has(latest.names[v]));
  const neighbours = kept.map(() => []);
  for (const [u, v] of new Replay(latest).ends) {
    neighbours[u]?.push(v);
    neighbours[v]?.push(u);
  }
  for (const v of kept.keys()) kept[v] ??= freeSpot(kept, neighbours[v]);
  latest.positions = kept;
}

// Hands out each column's rows again, in the order that its vertices had. New ones come last.
function keepRows(positions, kept) {
  const oldRow = (v) => (kept[v]?.[0] === positions[v][0] ? kept[v][1] : Number.MAX_VALUE);
  for (const side of [0, 0.5, 1]) {
    const column = [...positions.keys()].filter((v) => positions[v][0] === side);
    const rows = column.map((v) => positions[v][1]).sort((a, b) => a - b);
    column.sort((u, v) => oldRow(u) - oldRow(v)).forEach((v, i) => (positions[v][1] = rows[i]));
  }
}

// Returns the best of some evenly spread points: clear of all vertices, and near its neighbours.
function freeSpot(positions, neighbours) {
  const [taken, near] = [positions, neighbours.map((v) => positions[v])].map((all) => all.filter(Boolean));
  const distance = (a, b) => Math.hypot(ASPECT * (a[0] - b[0]), a[1] - b[1]);
  const spacing = Math.sqrt(ASPECT / positions.length);
  let [best, bestScore] = [null, -Infinity];
  for (let i = 80 * taken.length; i < 80 * (taken.length + 1); i++) {
    const spot = [(0.5 + i * 0.7548776662) % 1, (0.5 + i * 0.569840291) % 1]; // the R2 sequence
    const clearance = taken.reduce((least, other) => Math.min(least, distance(spot, other)), spacing);
    const reach = near.reduce((sum, other) => sum + distance(spot, other) / near.length, 0);
    const score = clearance / spacing - reach / 2;
    if (score > bestScore) [best, bestScore] = [spot, score];
  }
  return best;
}

document.head.append(html("link", { rel: "icon", href: "data:," }));
document.querySelector("header").after(front);
if (query.has("session")) {
  const heading = document.querySelector("h1");
  heading.replaceChildren(html("a", { href: "." }, "Sessions"), " / ", query.get("session"));
  document.title = `${query.get("session")} · matchstore`;
  byId("next-change").after(liveButton);
  buttons.live = () => jump(data.last);
  for (const type of ["pointerdown", "pointerup", "pointercancel"]) {
    document.addEventListener(type, (event) => (isPointerDown = type === "pointerdown" && event.button === 0));
  }
  followFeed();
  keepCurrent();
} else {
  listSessions();
}
