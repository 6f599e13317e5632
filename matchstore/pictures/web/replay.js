// Reconstructs the graph at any index from the recorded events and their effects.
"use strict";

// Vertices and edges are identified by integers. A step is one event of the page. A page around one
// vertex has no steps for the events that affect no drawn vertex.
class Replay {
  constructor(data) {
    this.data = data;
    this.names = data.names;
    // Vertices with lower ids are drawn, and their state is complete.
    this.drawn = data.positions.length;
    this.bipartite = data.bipartite;
    this.weighted = data.weighted;
    this.ends = [];
    this.edgeIds = new Map();
    const { ends } = data.start;
    for (let i = 0; i < ends.length; i += 2) this.edge(ends[i], ends[i + 1]);
    this.steps = this.readSteps(data.steps);
    const minimums = [...data.minimum, ...data.start.minimums, ...data.steps.minimums];
    this.hasMinimums = minimums.some((n) => n > 0);
    this.hasInertia = data.start.inertia > 0 || this.steps.some(({ op }) => op === "inertia");
    this.rewind();
  }

  // Returns the id of an edge, and assigns one if the edge is new.
  edge(u, v) {
    const key = Math.min(u, v) * this.names.length + Math.max(u, v);
    if (!this.edgeIds.has(key)) this.edgeIds.set(key, this.ends.push([u, v]) - 1);
    return this.edgeIds.get(key);
  }

  // Decodes the columns of the page's data into one object for each step. A change of inertia and a
  // prune have -1 for both vertices.
  readSteps({ indexGaps, timeGaps, ops, ends, values, minimums, counts, changes }) {
    let [index, clock, at] = [this.data.first, 0, 0];
    return ops.map((code, i) => {
      const [op, u, v] = [this.data.opNames[code], ends[2 * i], ends[2 * i + 1]];
      const [made, broken] = [[], []];
      for (const stop = at + 3 * counts[i]; at < stop; at += 3) {
        (changes[at] ? made : broken).push(this.edge(changes[at + 1], changes[at + 2]));
      }
      index += indexGaps[i];
      const time = (timeGaps[i] ?? null) === null ? null : (clock += timeGaps[i]);
      const near = Math.min(u, v) < this.drawn; // otherwise only its changes to the pairs matter
      // A forbidden pair is not an edge, and its ends may be in either order.
      const edge = near && u !== v && op !== "forbid" && op !== "allow" ? this.edge(u, v) : null;
      const [value, minimum] = [values[i] ?? null, minimums[i] ?? null];
      return { index, time, op, u, v, near, edge, value, minimum, made, broken };
    });
  }

  rewind() {
    const { start, first } = this.data;
    this.index = first;
    this.done = 0; // how many steps are applied
    this.edgeCount = 0;
    this.exists = new Uint8Array(this.ends.length);
    this.weights = new Float64Array(this.ends.length); // in millionths
    this.degrees = new Int32Array(this.names.length);
    this.sides = Uint8Array.from(start.sides); // 0 for none yet, 1 for left, 2 for right
    this.pairs = new Set(start.paired);
    this.held = new Set(start.held);
    const bounds = (i) => ({ capacity: start.capacities[i], minimum: start.minimums[i] });
    this.joined = new Map(start.joined.map((v, i) => [v, bounds(i)]));
    this.inertia = start.inertia; // in millionths
    start.weights.forEach((weight, edge) => {
      this.setEdge(edge, 1);
      this.weights[edge] = weight;
    });
  }

  setEdge(edge, exists) {
    const change = exists - this.exists[edge];
    this.exists[edge] = exists;
    this.edgeCount += change;
    this.degrees[this.ends[edge][0]] += change;
    this.degrees[this.ends[edge][1]] += change;
  }

  advance() {
    const { op, u, v, near, edge, value, minimum, made, broken } = this.steps[this.done++];
    for (const pair of broken) this.pairs.delete(pair);
    for (const pair of made) this.pairs.add(pair);
    if (op === "inertia") this.inertia = value;
    if (op === "prune") this.sides = this.sides.map((side, w) => (this.isPresent(w) ? side : 0));
    if (!near) return;
    if (op === "add") this.setEdge(edge, 1);
    if (op === "add" && this.bipartite) {
      this.sides[u] = 1;
      this.sides[v] = 2;
    }
    if (op === "add" || op === "weigh") this.weights[edge] = value;
    if (op === "remove") this.setEdge(edge, 0);
    if (op === "remove" || op === "release") this.held.delete(edge);
    if (op === "hold") this.held.add(edge);
    if (op === "join") this.joined.set(u, { capacity: value, minimum });
    if (op === "leave") this.joined.delete(u);
  }

  // Moves to an index. Moving back replays from the start, which takes milliseconds even for the
  // largest page.
  seek(index) {
    if (index < this.index) this.rewind();
    while (this.steps[this.done]?.index <= index) this.advance();
    this.index = index;
    this.mates = Array.from({ length: this.drawn }, () => []);
    for (const edge of this.pairs) {
      const [u, v] = this.ends[edge];
      this.mates[u]?.push({ mate: v, edge });
      this.mates[v]?.push({ mate: u, edge });
    }
  }

  // The step that produced the current index, or null if the page omits that event.
  get step() {
    const step = this.steps[this.done - 1];
    return step?.index === this.index ? step : null;
  }

  // Returns the index of the nearest step in a direction (1 or -1) for which `wanted` is true, or
  // the page's first or last index if there is none.
  nearest(direction, wanted = () => true) {
    let i = direction > 0 ? this.done : this.done - (this.step ? 2 : 1);
    while (this.steps[i] && !wanted(this.steps[i])) i += direction;
    return this.steps[i]?.index ?? (direction > 0 ? this.data.last : this.data.first);
  }

  // Whether both endpoints of an edge are drawn.
  isInside(edge) {
    return this.ends[edge][0] < this.drawn && this.ends[edge][1] < this.drawn;
  }

  isPresent(v) {
    return this.degrees[v] > 0 || this.joined.has(v);
  }

  // A vertex's own capacity, or else its side's. Without a side, it gets the larger default.
  capacity(v) {
    const { capacity } = this.data;
    return this.joined.get(v)?.capacity ?? capacity[this.sides[v] - 1] ?? Math.max(...capacity);
  }

  // Like the capacity, but without a side it gets the smaller default. It counts only up to the
  // capacity.
  minimum(v) {
    const { minimum } = this.data;
    const wanted = this.joined.get(v)?.minimum ?? minimum[this.sides[v] - 1] ?? Math.min(...minimum);
    return Math.min(wanted, this.capacity(v));
  }

  isShort(v) {
    return this.isPresent(v) && this.mates[v].length < this.minimum(v);
  }

  short() {
    return [...this.mates.keys()].filter((v) => this.isShort(v));
  }

  isWaiting(v) {
    return this.isPresent(v) && this.mates[v].length < this.capacity(v);
  }

  waiting() {
    return [...this.mates.keys()].filter((v) => this.isWaiting(v));
  }

  // A single weight is below 2^53, but a sum may not be.
  totalWeight() {
    return [...this.pairs].reduce((sum, edge) => sum + BigInt(this.weights[edge]), 0n);
  }
}
