// Draws the figures that Python defined. It knows pickers and arrays, and nothing of finance.
"use strict";

const { figures, arrays } = JSON.parse(document.getElementById("data").textContent);
const DAY_MS = 86400000;
// The buttons are listed, since one of Plotly's own uploads the chart.
const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
};

function numbers(index) {
  if (typeof arrays[index] === "string") {
    const text = atob(arrays[index]);
    const bytes = new Uint8Array(text.length);
    for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
    arrays[index] = new Float32Array(bytes.buffer);
  }
  return arrays[index];
}

// The part of an array that the pickers select, as nested lists. A gap is null.
function slice({ $array, by, shape, dates }, picks) {
  const values = numbers($array);
  const nested = (axis, at) => {
    if (axis < by.length) return nested(axis + 1, at * shape[axis] + picks[by[axis]]);
    if (axis < shape.length) {
      return Array.from({ length: shape[axis] }, (_, n) => nested(axis + 1, at * shape[axis] + n));
    }
    if (!Number.isFinite(values[at])) return null;
    return dates ? new Date(values[at] * DAY_MS).toISOString().slice(0, 10) : values[at];
  };
  return nested(0, 0);
}

function mapArrays(node, convert) {
  if (node === null || typeof node !== "object") return node;
  if (Array.isArray(node)) return node.map((item) => mapArrays(item, convert));
  if ("$array" in node) return convert(node);
  return Object.fromEntries(Object.entries(node).map(([k, v]) => [k, mapArrays(v, convert)]));
}

const picker = (card, name) => card.closest("section").querySelector(`select[name="${name}"]`);
const drawnFor = new Map();

async function draw(card) {
  const figure = figures[card.dataset.view];
  const picks = {};
  mapArrays(figure, ({ by }) => by.forEach((dim) => (picks[dim] = picker(card, dim).selectedIndex)));
  if (card.hidden || drawnFor.get(card) === JSON.stringify(picks)) return;
  const isNew = !drawnFor.has(card);
  drawnFor.set(card, JSON.stringify(picks));
  const picked = [];
  const { data, layout } = mapArrays(figure, (array) => {
    const values = slice(array, picks);
    if (array.by.length && !array.dates) picked.push(values);
    return values;
  });
  const isEmpty = picked.length > 0 && picked.flat(3).every((value) => value === null);
  card.classList.toggle("empty", isEmpty);
  const plot = card.querySelector(".plot");
  await Plotly.react(plot, data, layout, CONFIG);
  if (isNew && layout.xaxis?.type === "date" && picker(card, "date")) {
    plot.on("plotly_click", ({ points }) => pickNearestDate(picker(card, "date"), points[0].x));
  }
  await new Promise((resume) => setTimeout(resume)); // let the browser paint
}

function pickNearestDate(select, date) {
  const gaps = [...select.options].map(({ text }) => Math.abs(new Date(text) - new Date(date)));
  select.selectedIndex = gaps.indexOf(Math.min(...gaps));
  select.dispatchEvent(new Event("change", { bubbles: true }));
}

let running = 0;

// What is on the screen is drawn first, and only what has changed is drawn at all.
async function drawAll() {
  const cards = [...document.querySelectorAll("figure")];
  for (const card of cards) {
    const { model, view } = card.dataset;
    card.hidden = model !== undefined && model !== picker(card, "model").value;
    card.querySelector(".plot").style.height = `${figures[view].layout.height}px`;
  }
  const distance = (card) => Math.abs(card.getBoundingClientRect().top - innerHeight / 3);
  cards.sort((a, b) => distance(a) - distance(b));
  running += 1;
  document.body.ariaBusy = "true";
  for (const card of cards) await draw(card).catch(console.error);
  running -= 1;
  document.body.ariaBusy = String(running > 0);
}

// A choice carries over to each other section that offers it.
document.addEventListener("change", ({ target }) => {
  for (const other of document.querySelectorAll(`select[name="${target.name}"]`)) {
    const index = [...other.options].findIndex(({ value }) => value === target.value);
    if (other !== target && index >= 0) other.selectedIndex = index;
  }
  drawAll();
});
drawAll();
