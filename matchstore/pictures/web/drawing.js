// Draws the graph. Vertices are positioned once for each window size, and then only restyled.
"use strict";

const MAX_EDGES = 3000; // above this, only pairs and the selected vertex's edges are drawn
const MAX_WEIGHTS = 40; // above this, only pairs are labelled with their weights
const CHAR_WIDTH = 7; // approximate, in pixels

// Returns two SVG paths: a vertex's outline, and its left half, which is filled if the vertex is
// paired and has unused capacity.
function outlines(classes, r) {
  const is = (name) => classes.includes(name);
  const disc = (s) => `M0 ${-s}A${s} ${s} 0 0 0 0 ${s}A${s} ${s} 0 0 0 0 ${-s}Z`;
  const partly = is("paired") && is("waiting");
  if (is("absent")) return [disc(r * 0.45), ""];
  if (is("zero-capacity")) return [`M${-r} ${-r}L${r} ${r}M${r} ${-r}L${-r} ${r}`, ""];
  if (is("held")) return [`M${-r} ${-r}H${r}V${r}H${-r}Z`, partly ? `M0 ${-r}H${-r}V${r}H0Z` : ""];
  return [disc(r), partly ? `M0 ${-r}A${r} ${r} 0 0 0 0 ${r}Z` : ""];
}

function legend({ data, steps, hasMinimums }) {
  const item = (text, width, ...shapes) =>
    html("li", {}, svg("svg", { width, height: 14, viewBox: `${-width / 2} -7 ${width} 14` }, shapes), text);
  const line = (text, ...kinds) =>
    item(text, 22, kinds.map((kind) => svg("path", { class: kind, d: "M-8 0H8" })));
  const dot = (text, classes) => {
    const [body, half] = outlines(classes, 5);
    const shapes = [svg("path", { class: "body", d: body }), svg("path", { class: "half", d: half })];
    return item(text, 14, svg("g", { class: `vertex ${classes}` }, shapes));
  };
  const holds = data.start.held.length > 0 || steps.some((step) => step.op === "hold");
  const own = steps.filter((step) => step.op === "join").map((step) => step.value);
  const capacities = data.capacities ? [...data.capacity, ...data.start.capacities, ...own] : [];
  return [
    line("pair", "pair"),
    holds && line("held", "pair held", "gap"),
    line("edge", "edge"),
    line("just now", "glow"),
    line("just unpaired", "broken"),
    dot("paired", "paired"),
    capacities.some((n) => n > 1) && dot("unused capacity", "paired waiting"),
    dot("waiting", "waiting"),
    hasMinimums && item("short of its minimum", 14, svg("g", { class: "vertex short" }, svg("circle", { class: "ring", r: 6 }))),
    capacities.includes(0) && dot("zero capacity", "zero-capacity"),
    dot("absent", "absent"),
  ].filter(Boolean);
}

class Drawing {
  constructor(replay) {
    this.replay = replay;
    this.zoom = 1;
    // A fan: all edges share the centre as one endpoint.
    this.fan = replay.bipartite && replay.data.centre !== null;
    this.inside = [...replay.ends.keys()].filter((edge) => replay.isInside(edge));
    byId("legend").replaceChildren(...legend(replay));
    byId("zoom").hidden = replay.bipartite || replay.drawn < 20;
  }

  place() {
    const { clientWidth, clientHeight } = byId("stage");
    const [width, height] = this.replay.bipartite
      ? this.inColumns(clientWidth, clientHeight - 1)
      : this.scatter(clientWidth * this.zoom, (clientHeight - 1) * this.zoom);
    this.layers = { lines: svg("g"), weights: svg("g") };
    this.vertices = this.points.map((_, v) => this.vertex(v));
    const nodes = this.vertices.map(({ node }) => node);
    byId("graph").replaceChildren();
    populate(byId("graph"), { width, height, class: this.graphClass }, [Object.values(this.layers), nodes]);
  }

  scatter(width, height) {
    const { drawn, data } = this.replay;
    const spacing = Math.sqrt((width * height) / Math.max(1, drawn));
    const margin = Math.min(Math.max(22, spacing / 3), width / 6, height / 5);
    this.radius = Math.max(2.5, Math.min(9, spacing / 8));
    this.graphClass = `scattered ${spacing < 64 ? "crowded" : ""} ${spacing < 30 ? "nameless" : ""}`;
    this.maxChars = () => Math.max(6, Math.min(24, Math.floor((2 * margin) / CHAR_WIDTH) + 2));
    // In a crowded layout, names above some vertices would overlap names below others.
    this.namesAbove = new Set(spacing < 64 || width < height ? [] : data.namesAbove);
    this.points = data.positions
      .map(([x, y]) => (width < height ? [y, x] : [x, y]))
      .map(([x, y]) => [margin + x * (width - 2 * margin), margin + y * (height - 2 * margin)]);
    return [width, height];
  }

  inColumns(width, height) {
    const { names, data } = this.replay;
    const rows = Math.max(0, ...data.positions.map(([, y]) => y)) + 1;
    const line = Math.max(20, Math.min(84, (height - 24) / rows));
    const top = Math.max(12, (height - rows * line) / 2);
    const [left, right] = [0, 1].map((side) => {
      const own = names.filter((_, v) => data.positions[v]?.[0] === side);
      const partners = this.fan && data.positions[data.centre][0] !== side ? 28 : 0;
      const letters = Math.max(3, ...own.map((name) => name.length)) + partners;
      return Math.min(width * (partners ? 0.45 : 0.3), 30 + letters * CHAR_WIDTH * 1.1);
    });
    const between = Math.min(560, width - left - right);
    const start = left + (width - left - right - between) / 2;
    this.radius = line < 30 ? 5.5 : 9;
    this.graphClass = line < 30 ? "crowded" : "";
    this.maxChars = (v) => {
      const [x] = this.points[v];
      return Math.floor(((data.positions[v][0] ? width - x : x) - this.radius - 10) / (CHAR_WIDTH - (line < 30)));
    };
    this.points = data.positions.map(([x, y]) => [start + x * between, top + (y + 0.5) * line]);
    return [width, Math.max(height, rows * line + 24)];
  }

  vertex(v) {
    const { names, data, bipartite } = this.replay;
    const away = this.radius + 8;
    let at = data.positions[v][0] ? { x: away } : { x: -away, "text-anchor": "end" };
    if (!bipartite) at = { y: (this.radius * 2 + 3) * (this.namesAbove.has(v) ? -1 : 1), "text-anchor": "middle" };
    const [body, half] = ["body", "half"].map((kind) => svg("path", { class: kind }));
    const [name, partners] = [shortened(names[v], this.maxChars(v)), svg("tspan")];
    const node = svg(
      "g",
      { "data-vertex": v, transform: `translate(${this.points[v]})` },
      svg("title", {}, names[v]),
      svg("circle", { class: "ring", r: this.radius + 5 }),
      body,
      half,
      svg("text", at, name, partners),
    );
    return { node, body, half, partners, freeChars: this.maxChars(v) - name.length, classes: "" };
  }

  // Returns the coordinates of an edge's endpoints. In a fan, the centre comes first.
  endPoints(edge) {
    const [u, v] = this.replay.ends[edge];
    const turned = this.fan && v === this.replay.data.centre;
    return (turned ? [v, u] : [u, v]).map((end) => this.points[end]);
  }

  // Returns an edge's SVG path. In a fan it ends horizontally, which leaves room for its weight.
  path(edge) {
    const [[x1, y1], [x2, y2]] = this.endPoints(edge);
    if (!this.fan) return `M${x1} ${y1}L${x2} ${y2}`;
    const level = x2 - Math.sign(x2 - x1) * Math.min(84, Math.abs(x2 - x1) * 0.6);
    const middle = (x1 + level) / 2;
    return `M${x1} ${y1}C${middle} ${y1} ${middle} ${y2} ${level} ${y2}H${x2}`;
  }

  draw(selected) {
    const { replay } = this;
    const { step, ends } = replay;
    const isNear = (edge) => ends[edge].includes(selected);
    const bundle = (kind, edges, opacity = 1) =>
      svg("path", { class: kind, "stroke-opacity": opacity, d: edges.map((e) => this.path(e)).join("") });
    const fading = (edges) => Math.max(0.12, Math.min(0.8, 7 / Math.sqrt(edges.length)));
    const inside = (edges) => edges.filter((edge) => edge !== null && replay.isInside(edge));

    const plain = this.inside.filter((edge) => replay.exists[edge] && !replay.pairs.has(edge));
    // Every edge of a fan belongs to the centre, so highlighting those would add nothing.
    const near = this.fan && selected === replay.data.centre ? [] : plain.filter(isNear);
    const pairs = inside([...replay.pairs]);
    const [tooMany, far] = [plain.length > MAX_EDGES, selected === null || this.fan ? "" : "far"];
    this.layers.lines.replaceChildren(
      bundle("glow", step ? inside([step.edge, ...step.made]) : []),
      bundle(`edge ${far}`, tooMany ? [] : plain, fading(plain)),
      bundle("edge near", near, fading(near)),
      bundle("broken", step ? inside(step.broken) : []),
      ...pairs.map((edge) => {
        const [d, held] = [this.path(edge), replay.held.has(edge)];
        const line = svg("path", { class: held ? "pair held" : "pair", d });
        return svg("g", { class: isNear(edge) ? "" : far }, line, held ? svg("path", { class: "gap", d }) : []);
      }),
    );
    byId("note").textContent = tooMany ? "Too many edges to draw: select a vertex to see its edges." : "";
    if (replay.weighted) this.writeWeights([...pairs, ...plain], selected);
    this.vertices.forEach((vertex, v) => this.restyle(vertex, v, selected));
  }

  // Labels edges with their weights, in order. A label that would overlap an earlier one is
  // omitted.
  writeWeights(edges, selected) {
    const { ends, pairs, weights } = this.replay;
    // The candidate positions for an edge's label, as fractions of its length.
    let shares = () => [0.24, 0.76, 0.36, 0.64, 0.14, 0.86, 0.5];
    if (!this.fan && selected !== null) {
      edges = edges.filter((edge) => ends[edge].includes(selected));
      // The edges converge at the selected vertex, so each is labelled near its other endpoint.
      shares = (edge) => ends[edge][0] === selected ? [0.88, 0.74, 0.6] : [0.12, 0.26, 0.4];
    } else if (!this.fan && edges.length > MAX_WEIGHTS) {
      edges = pairs.size > 2 * MAX_WEIGHTS ? [] : edges.filter((edge) => pairs.has(edge));
    }
    const [taken, labels] = [[], []];
    for (const edge of edges) {
      const [[x1, y1], [x2, y2]] = this.endPoints(edge);
      const text = weightText(weights[edge]);
      const reach = (text.length * CHAR_WIDTH) / 2 + 3;
      const spots = this.fan
        ? [[x2 - Math.sign(x2 - x1) * (reach + 14), y2]]
        : shares(edge).map((share) => [x1 + share * (x2 - x1), y1 + share * (y2 - y1)]);
      const spot = spots.find(([x, y]) =>
        taken.every(([a, b, otherReach]) => Math.abs(y - b) > 14 || Math.abs(x - a) > reach + otherReach));
      if (!spot) continue;
      taken.push([...spot, reach]);
      const kind = pairs.has(edge) ? "weight paired" : "weight";
      labels.push(svg("text", { class: kind, x: spot[0], y: spot[1] }, text));
    }
    this.layers.weights.replaceChildren(...labels);
  }

  restyle(vertex, v, selected) {
    const { replay } = this;
    const [mates, step] = [replay.mates[v], replay.step];
    const states = {
      vertex: true,
      absent: !replay.isPresent(v),
      "zero-capacity": replay.isPresent(v) && replay.capacity(v) === 0,
      paired: mates.length > 0,
      waiting: replay.isWaiting(v),
      short: replay.isShort(v),
      held: mates.some(({ edge }) => replay.held.has(edge)),
      selected: v === selected,
      centre: v === replay.data.centre,
      named: step?.u === v || step?.v === v || mates.some(({ mate }) => mate === selected),
    };
    const classes = Object.keys(states).filter((state) => states[state]).join(" ");
    if (classes !== vertex.classes) {
      const [body, half] = outlines(classes, this.radius);
      vertex.node.setAttribute("class", (vertex.classes = classes));
      vertex.body.setAttribute("d", body);
      vertex.half.setAttribute("d", half);
    }
    const outside = mates.filter(({ mate }) => mate >= replay.drawn);
    const names = outside.map(({ mate }) => replay.names[mate]).join(", ");
    let text = names && ` with ${names}`;
    if (text.length > Math.max(0, vertex.freeChars)) text = ` +${outside.length}`;
    if (vertex.partners.textContent !== text) vertex.partners.textContent = text;
  }

  // Scrolls a vertex into view.
  reveal(v) {
    const [stage, [x, y]] = [byId("stage"), this.points[v]];
    const { scrollLeft, scrollTop, clientWidth, clientHeight } = stage;
    if (x < scrollLeft || x > scrollLeft + clientWidth) stage.scrollLeft = x - clientWidth / 2;
    if (y < scrollTop || y > scrollTop + clientHeight) stage.scrollTop = y - clientHeight / 2;
  }
}
