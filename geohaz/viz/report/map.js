// Zooming, panning and clicking the report's map. It asks nothing of the network.
"use strict";
const data = JSON.parse(document.getElementById("values").textContent);
const map = document.getElementById("map");
const [width, height] = data.size;
const MOST_ZOOM = 32, CLICK_PX = 4;
let view = { x: 0, y: 0, zoom: 1 };
let press = null;

function show(x, y, zoom) {
  const within = (value, most) => Math.min(Math.max(value, 0), most);
  view = { x: within(x, width - width / zoom), y: within(y, height - height / zoom), zoom };
  map.setAttribute("viewBox", `${view.x} ${view.y} ${width / zoom} ${height / zoom}`);
  map.style.setProperty("--shrink", 1 / zoom);
  map.classList.toggle("zoomed", zoom > 1);
  document.querySelectorAll(".scale").forEach(drawScale);
}

function drawScale(bar) {
  const across = (data.metresPerPoint * width) / view.zoom / bar.dataset.metres;
  if (!(across > 0)) return;
  const power = 10 ** Math.floor(Math.log10(across / 4));
  const length = power * [5, 2, 1].find((step) => step * power <= across / 4);
  bar.style.width = `${(100 * length) / across}%`;
  bar.textContent = `${+length.toPrecision(1)} ${bar.dataset.unit}`;
}

function zoomBy(factor, about) {
  const zoom = Math.min(Math.max(view.zoom * factor, 1), MOST_ZOOM);
  const { x, y } = about ?? { x: view.x + width / view.zoom / 2, y: view.y + height / view.zoom / 2 };
  show(x - ((x - view.x) * view.zoom) / zoom, y - ((y - view.y) * view.zoom) / zoom, zoom);
}

function placeOf(event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
}

function textAt({ x, y }) {
  const [left, top, across, down] = data.box, [rows, columns] = data.shape;
  const row = Math.floor(((y - top) / down) * rows), column = Math.floor(((x - left) / across) * columns);
  if (row < 0 || row >= rows || column < 0 || column >= columns) return "No data here.";
  let before = row * columns + column, run = 0;
  while (before >= data.runs[run]) {
    before -= data.runs[run];
    run += 2;
  }
  return data.texts[data.runs[run + 1]];
}

function answer(event, target) {
  const place = placeOf(event), chosen = document.getElementById("chosen");
  const zone = target.classList.contains("zone") ? `${target.dataset.name}. ` : "";
  document.getElementById("readout").textContent = target.dataset.said ?? zone + textAt(place);
  chosen.setAttribute("transform", `translate(${place.x} ${place.y})`);
  chosen.setAttribute("visibility", "visible");
}

map.addEventListener("pointerdown", (event) => {
  press = { x: event.clientX, y: event.clientY, from: view, target: event.target, moved: false };
  map.setPointerCapture(event.pointerId);
});
map.addEventListener("pointermove", (event) => {
  if (!press) return;
  const dx = event.clientX - press.x, dy = event.clientY - press.y;
  const scale = width / view.zoom / map.getBoundingClientRect().width;
  press.moved ||= Math.hypot(dx, dy) > CLICK_PX;
  if (press.moved) show(press.from.x - dx * scale, press.from.y - dy * scale, view.zoom);
});
map.addEventListener("pointerup", (event) => {
  if (press && !press.moved) answer(event, press.target);
  press = null;
});
map.addEventListener("pointercancel", () => (press = null));
map.addEventListener("dblclick", (event) => zoomBy(2, placeOf(event)));
map.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && view.zoom === 1) return; // the page scrolls on past a whole map
  event.preventDefault();
  zoomBy(event.deltaY < 0 ? 1.25 : 0.8, placeOf(event));
}, { passive: false });
document.getElementById("in").addEventListener("click", () => zoomBy(2));
document.getElementById("out").addEventListener("click", () => zoomBy(0.5));
document.getElementById("whole").addEventListener("click", () => show(0, 0, 1));
window.addEventListener("beforeprint", () => show(0, 0, 1));
show(0, 0, 1);
