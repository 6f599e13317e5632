// The side panel: the pairs and waiting vertices, the search results, or one vertex's history.
"use strict";

const MAX_ROWS = 100;
// A vertex's history lists these ops even where they change none of its pairs.
const DECISIONS = ["join", "leave", "hold", "release", "forbid", "allow"];

class Panel {
  constructor(replay) {
    this.replay = replay;
    this.describer = new Describer(replay, true);
    this.plainDescriber = new Describer(replay, false);
    this.everyEvent = false;
  }

  // Returns the drawn vertices whose names contain the text, best match first.
  find(text) {
    const { names, drawn } = this.replay;
    const wanted = text.trim().normalize("NFC");
    const rank = (v) => (names[v] === wanted ? 0 : names[v].length);
    return [...Array(drawn).keys()]
      .filter((v) => names[v].toLowerCase().includes(wanted.toLowerCase()))
      .sort((u, v) => rank(u) - rank(v));
  }

  draw(selected) {
    const text = byId("search").value.trim();
    const scrolled = byId("history")?.scrollTop ?? 0;
    let content;
    if (text) content = this.found(text);
    else content = selected === null ? this.overview() : this.vertex(selected);
    byId("panel").replaceChildren(...content.flat());
    const [list, current] = [byId("history"), document.querySelector("#history .current")];
    if (!current) return;
    const [top, bottom] = [current.offsetTop, current.offsetTop + current.offsetHeight];
    const inView = top >= scrolled && bottom <= scrolled + list.clientHeight;
    list.scrollTop = inView ? scrolled : top - list.clientHeight / 2;
  }

  section(title, items, attributes, row) {
    const rest = items.length - MAX_ROWS;
    return [
      html("h3", {}, `${title} (${number(items.length)})`),
      html("ul", attributes, items.slice(0, MAX_ROWS).map(row)),
      ...(rest > 0 ? [html("p", { class: "soft" }, `and ${number(rest)} more`)] : []),
    ];
  }

  found(text) {
    const found = this.find(text);
    if (!found.length) return [html("h3", {}, "Found (0)"), html("p", {}, "No vertex shown has that name.")];
    return this.section("Found", found, { id: "found" }, (v) => html("li", { class: "row" }, this.describer.name(v)));
  }

  overview() {
    const { replay, describer } = this;
    const isCentral = (edge) => replay.ends[edge].includes(replay.data.centre);
    const pairs = [...replay.pairs].sort((a, b) => isCentral(b) - isCentral(a) || a - b);
    const row = (edge) => {
      const notes = replay.held.has(edge) ? ["held"] : [];
      if (replay.weighted) notes.push(weightText(replay.weights[edge]));
      const note = html("span", { class: "soft" }, notes.join(" · "));
      return html("li", { class: "row" }, html("span", {}, describer.pair(replay.ends[edge])), note);
    };
    const chip = (v) => html("li", {}, describer.name(v));
    return [
      replay.hasMinimums ? this.section("Short", replay.short(), { id: "short", class: "chips" }, chip) : [],
      this.section("Pairs", pairs, { id: "pairs" }, row),
      this.section("Waiting", replay.waiting(), { id: "waiting", class: "chips" }, chip),
    ];
  }

  vertex(v) {
    const box = html("input", { id: "every-event", type: "checkbox" });
    box.checked = this.everyEvent;
    return [
      html("h2", {}, this.plainDescriber.name(v), html("button", { id: "close" }, "Close")),
      html("p", { id: "status" }, this.describer.status(v)),
      html("h3", {}, "History"),
      html("label", {}, box, " Include events that did not change its pairs"),
      this.history(v),
    ];
  }

  // Returns the steps in a vertex's history. The last result is cached, as every redraw needs it.
  entries(v) {
    const key = `${v} ${this.everyEvent}`;
    if (this.cache?.key === key) return this.cache.entries;
    const { steps, ends } = this.replay;
    const partners = (edges) => edges.filter((e) => ends[e].includes(v)).map((e) => ends[e][0] + ends[e][1] - v);
    const entries = [];
    for (const step of steps) {
      const [gained, lost] = [partners(step.made), partners(step.broken)];
      const isListed = this.everyEvent || DECISIONS.includes(step.op);
      if (gained.length || lost.length || (isListed && (step.u === v || step.v === v))) {
        entries.push({ step, gained, lost });
      }
    }
    this.cache = { key, entries };
    return entries;
  }

  // Renders a vertex's history. A long one is cut to the entries around the current index.
  history(v) {
    const [entries, describer] = [this.entries(v), this.plainDescriber];
    const current = entries.findLastIndex(({ step }) => step.index <= this.replay.index);
    const start = Math.max(0, Math.min(current - MAX_ROWS / 2, entries.length - MAX_ROWS));
    const stop = start + MAX_ROWS;
    const jump = (kind, { step }, ...content) =>
      html("li", { class: kind }, html("button", { "data-index": step.index }, content));
    const change = (kind, verb, mates) =>
      mates.length ? html("span", { class: kind }, verb, listed(mates.map((mate) => describer.name(mate))), ". ") : [];
    const rows = entries.slice(start, stop).map((entry, i) => {
      const { step, gained, lost } = entry;
      const kind = ["earlier", "current", "later"][Math.sign(start + i - current) + 1];
      const cause = html("span", { class: "soft" }, `${number(step.index)} · `, describer.action(step));
      return jump(kind, entry, cause, change("made", "Paired with ", gained), change("lost", "Lost ", lost));
    });
    if (start) rows.unshift(jump("more", entries[start - 1], `${number(start)} earlier…`));
    if (entries[stop]) rows.push(jump("more", entries[stop], `${number(entries.length - stop)} later…`));
    if (!rows.length) rows.push(html("li", { class: "soft" }, "Its pairs do not change in this range of events."));
    return html("ul", { id: "history" }, rows);
  }
}
