// Formats numbers, names and events. A name is always inserted as a text node, never as markup.
"use strict";

const byId = (id) => document.getElementById(id);

function populate(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(Infinity));
  return node;
}

function html(tag, attributes = {}, ...children) {
  return populate(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return populate(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

const numberFormat = new Intl.NumberFormat("en-US");
const number = (n) => numberFormat.format(n);
const counted = (n, thing) => `${number(n)} ${thing}${n === 1 ? "" : "s"}`;

function weightText(millionths) {
  const size = BigInt(millionths < 0 ? -millionths : millionths);
  const fraction = `.${String(size % 1000000n).padStart(6, "0")}`.replace(/\.?0*$/, "");
  return `${millionths < 0 ? "−" : ""}${number(size / 1000000n)}${fraction}`;
}

function timeText(milliseconds) {
  return new Date(milliseconds).toISOString().replace("T", " ").replace(/(\.000)?Z/, " UTC");
}

function durationText(seconds) {
  const units = [[86400, "day"], [3600, "hour"], [60, "minute"]];
  const [size, unit] = units.find(([length]) => seconds % length === 0) ?? [1, "second"];
  return counted(seconds / size, unit);
}

function shortened(text, most) {
  const letters = [...text];
  return letters.length <= most ? text : `${letters.slice(0, Math.max(1, most - 1)).join("")}…`;
}

function listed(items, most = 8) {
  const shown = items.slice(0, most).map((item, i) => (i ? [", ", item] : item));
  return items.length > most ? [shown, ` and ${number(items.length - most)} more`] : shown;
}

class Describer {
  // With `links`, the name of a drawn vertex is a button that selects it.
  constructor(replay, links) {
    this.replay = replay;
    this.links = links;
  }

  name(v) {
    const text = this.replay.names[v];
    return this.links && v < this.replay.drawn
      ? html("button", { class: "name", "data-vertex": v }, text)
      : html("span", { class: "name" }, text);
  }

  pair([u, v]) {
    return [this.name(u), " – ", this.name(v)];
  }

  about() {
    const { mode, goal, capacity, minimum, window, centre } = this.replay.data;
    const goals = {
      heaviest: "most pairs, then greatest weight",
      lightest: "most pairs, then least weight",
      profit: "greatest total weight",
    };
    const facts = [`Mode ${mode}${goal ? `: ${goals[goal]}` : ""}`];
    if (capacity.some((n) => n !== 1)) facts.push(`capacity ${capacity.join(" and ")}`);
    if (minimum.some((n) => n > 0)) facts.push(`minimum ${minimum.join(" and ")}`);
    if (window !== null) facts.push(`window of ${durationText(window)}`);
    if (centre !== null) {
      const [name, others] = [this.replay.names[centre], this.replay.drawn - 1];
      facts.push(`all counts are for ${name} and its ${counted(others, "neighbour")}`);
    }
    return facts.join(" · ");
  }

  action({ op, u, v, value, minimum }) {
    if (op === "inertia") return [`Set the inertia to ${weightText(value)}`];
    if (op === "prune") return ["Forgot the absent vertices"];
    if (op === "leave") return [this.name(u), " left"];
    if (op === "join") {
      const bounds = Object.entries({ capacity: value, minimum })
        .filter(([, n]) => n !== null)
        .map(([name, n]) => `${name} ${number(n)}`);
      return [this.name(u), " joined", bounds.length ? ` with ${bounds.join(" and ")}` : ""];
    }
    const edge = this.pair([u, v]);
    if (op === "weigh") return [edge, ` now weighs ${weightText(value)}`];
    const verbs = {
      add: "Added",
      remove: "Removed",
      renew: "Renewed",
      hold: "Held",
      release: "Released",
      forbid: "Forbade",
      allow: "Allowed",
    };
    return [`${verbs[op]} `, edge, value === null ? "" : `, weight ${weightText(value)}`];
  }

  // Describes the event at the current index, and the pairs that it changed.
  event() {
    const { step, index, data, ends, steps } = this.replay;
    if (index === data.first) {
      if (index) return [`The graph at index ${number(index)}, where this page starts.`];
      return [steps.length ? "Before the first event." : "There are no events to show."];
    }
    const label = (text) => html("span", { class: "soft" }, `Event ${number(index)}${text}`);
    if (!step) return [label(""), " It affected none of the vertices shown."];
    const effect = (kind, verb, edges) => edges.length
      ? [" ", html("span", { class: kind }, verb, listed(edges.map((e) => this.pair(ends[e]))), ".")]
      : [];
    return [
      label(step.time === null ? "" : ` · ${timeText(step.time)}`), " ", this.action(step), ".",
      effect("made", "Paired ", step.made),
      effect("lost", "Unpaired ", step.broken),
      changesPairs(step) ? "" : ` No pair changed${data.centre === null ? "" : " here"}.`,
    ].flat(Infinity);
  }

  // Describes a vertex at the current index: its partners, its bounds and its degree.
  status(v) {
    const { replay } = this;
    if (!replay.isPresent(v)) return ["Not in the graph at this index."];
    const [mates, capacity, minimum] = [replay.mates[v], replay.capacity(v), replay.minimum(v)];
    const shortfall = replay.isShort(v) ? `, so ${number(minimum - mates.length)} short` : "";
    const partners = mates.map(({ mate, edge }) => {
      const notes = replay.weighted ? [weightText(replay.weights[edge])] : [];
      if (replay.held.has(edge)) notes.push("held");
      return [this.name(mate), notes.length ? ` (${notes.join(", ")})` : ""];
    });
    return [
      mates.length ? ["Paired with ", listed(partners, 30), ". "] : capacity ? "Waiting. " : "",
      capacity === 1 ? "" : `Capacity ${number(capacity)}, of which ${number(mates.length)} used. `,
      minimum ? `Minimum ${number(minimum)}${shortfall}. ` : "",
      `${counted(replay.degrees[v], "edge")}.`,
    ];
  }
}

function changesPairs(step) {
  return step.made.length + step.broken.length > 0;
}
