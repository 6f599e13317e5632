// The chart above the slider, which plots the numbers of pairs and of edges.
"use strict";

const COLUMNS = 1200;

class Chart {
  constructor(replay) {
    this.first = replay.data.first;
    this.span = Math.max(1, replay.data.last - this.first);
    const [indexes, pairs, edges] = [[], [], []];
    replay.rewind();
    for (const { index } of [{ index: this.first }, ...replay.steps]) {
      if (index > this.first) replay.advance();
      indexes.push(index);
      pairs.push(replay.pairs.size);
      edges.push(replay.edgeCount);
    }
    replay.rewind();
    this.cursor = html("div", { class: "cursor" });
    byId("chart").replaceChildren(this.lane("pairs", indexes, pairs), this.lane("edges", indexes, edges), this.cursor);
  }

  // Plots one series. A column that covers many events shows their maximum, so no peak is lost.
  lane(name, indexes, values) {
    const most = values.reduce((a, b) => Math.max(a, b));
    const columns = new Map();
    values.forEach((value, i) => {
      const x = Math.round(((indexes[i] - this.first) / this.span) * COLUMNS);
      columns.set(x, [Math.max(value, columns.get(x)?.[0] ?? 0), value]);
    });
    const y = (value) => (100 - (96 * value) / Math.max(1, most)).toFixed(1);
    const steps = [...columns].map(([x, [highest, last]]) => `H${x}V${y(highest)}V${y(last)}`);
    const area = svg("path", { d: `M-9 110V${y(values[0])}${steps.join("")}H${COLUMNS + 9}V110` });
    const picture = svg("svg", { viewBox: `0 0 ${COLUMNS} 100`, preserveAspectRatio: "none" }, area);
    return html("div", { class: `lane ${name}` }, picture, html("span", {}, `${name}, up to ${number(most)}`));
  }

  draw(index) {
    this.cursor.style.left = `${(100 * (index - this.first)) / this.span}%`;
  }

  indexAt(clientX) {
    const { left, width } = byId("chart").getBoundingClientRect();
    return this.first + Math.round(((clientX - left) / width) * this.span);
  }
}
