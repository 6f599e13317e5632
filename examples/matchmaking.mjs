// A queue that pairs players by rating, over HTTP. It needs Node.js 18 or later, and no packages.
// Start `matchstore serve`, and then run: node examples/matchmaking.mjs [URL]

import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";

const LOBBY = `${process.argv[2] ?? "http://127.0.0.1:8000"}/sessions/lobby`;
const TOKEN = process.env.MATCHSTORE_TOKEN;
const AUTHORIZATION = TOKEN ? { Authorization: `Bearer ${TOKEN}` } : {};
const PLAYERS = 40;
const CUT = 100; // the cut-off: players wait rather than play across a gap in rating this wide

// Returns the answer's JSON, or null for a conflict. The key makes it safe to repeat a write.
async function call(method, path, body) {
  const headers = { ...AUTHORIZATION, "Content-Type": "application/json", "Idempotency-Key": randomUUID() };
  for (let attempt = 1; ; attempt++) {
    try {
      const response = await fetch(LOBBY + path, { method, headers, body: JSON.stringify(body) });
      const answer = await response.json();
      if (response.ok) return answer;
      if (response.status === 409 && method === "POST") return null;
      throw Object.assign(new Error(answer.detail), { isFinal: response.status < 500 });
    } catch (error) {
      if (error.isFinal || attempt === 10) throw error;
      await sleep(200 * attempt);
    }
  }
}

const commit = (updates) => call("POST", "/updates", { updates, joined_only: true });

// Yields each commit after an index, once and in order, also across broken connections.
async function* follow(index) {
  for (; ; await sleep(500)) {
    let problem;
    try {
      const response = await fetch(`${LOBBY}/feed`, { headers: { ...AUTHORIZATION, "Last-Event-ID": index } });
      if (response.status >= 500) continue;
      if (!response.ok) problem = await response.json();
      let rest = "";
      for await (const text of problem ? [] : response.body.pipeThrough(new TextDecoderStream())) {
        const lines = (rest + text).split("\n");
        rest = lines.pop();
        for (const line of lines.filter((line) => line.startsWith("data: "))) {
          const data = JSON.parse(line.slice(6));
          if (data.code) break; // a problem, which the next request reports unless it has passed
          index = data.index;
          yield data;
        }
      }
    } catch {
      // The connection broke, so resume after `index`.
    }
    if (problem) throw new Error(problem.detail);
  }
}

const ratings = new Map(); // of the players who have no game yet
let isClosed = false;

async function arrive(player, rating) {
  // `joined_only` skips the edge to a player who has left by the time that this commits.
  const edges = [...ratings]
    .map(([other, theirs]) => ({ u: player, v: other, weight: CUT - Math.abs(rating - theirs) }))
    .filter(({ weight }) => weight > 0);
  ratings.set(player, rating);
  await commit([{ op: "join", u: player }, ...edges]);
}

async function startGame([a, b]) {
  // The hold keeps later arrivals from separating them. It fails if one already has a game.
  if (!(await commit([{ op: "hold", u: a, v: b }]))) return;
  console.log(`${a} (${ratings.get(a)}) plays ${b} (${ratings.get(b)})`);
  for (const player of [a, b]) ratings.delete(player);
  await commit([{ op: "leave", u: a }, { op: "leave", u: b }]);
}

async function startGames(index) {
  for await (const { matched } of follow(index)) {
    for (const pair of matched) await startGame(pair);
    if (isClosed && !(await call("GET", "/matching")).size) return;
  }
}

const { index } = await call("PUT", "", { mode: "weighted", goal: "profit", auto_prune: true });
const games = startGames(index);
for (let n = 0; n < PLAYERS; n++) await arrive(`player-${n}`, 1000 + ((n * n * 389) % 997));
isClosed = true;
await commit([{ op: "join", u: "closed" }]); // so that the follower wakes up once more
await games;
await commit([{ op: "leave", u: "closed" }]);
const { vertices } = await call("GET", "/waiting");
console.log("Still waiting:", ...vertices);
await commit(vertices.map((player) => ({ op: "leave", u: player })));
