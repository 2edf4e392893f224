"use strict";
// Plays the snapshots of a run. Names from traces reach the page only as text.
const [menu, button, slider, state, about, canvas, data] =
  ["film", "play", "time", "state", "about", "field", "films"].map(id => document.getElementById(id));
const films = JSON.parse(data.textContent);
const pen = canvas.getContext("2d");
const width = 1440, margin = 24, playTime = 20000;
let film, places, radius, playing = false, drawn = [];

// The nodes of a contact trace have no places, and stand in rows in the order in which they finish.
function inRows() {
  const count = film.names.length, columns = Math.ceil(Math.sqrt(2 * count));
  const cell = Math.min((width - 2 * margin) / columns, 90);
  const sum = film.names.map((_, node) => film.snapshots.reduce((total, s) => total + (s.percent[node] === 100 ? 1e4 : s.percent[node]), 0));
  const spots = [];
  film.names.map((_, node) => node).sort((a, b) => sum[b] - sum[a]).forEach((node, i) => {
    spots[node] = [margin + cell * (i % columns + 0.5), margin + cell * (Math.floor(i / columns) + 0.5)];
  });
  canvas.height = 2 * margin + cell * Math.ceil(count / columns);
  radius = cell * 0.38;
  places = () => spots;
  return "The trace has no places, so nodes stand in the order in which they got the file.";
}

function onMap() {
  let left = Infinity, right = -Infinity, bottom = Infinity, top = -Infinity;
  for (const s of film.snapshots) {
    s.percent.forEach((percent, node) => {
      if (percent < 0) return;
      left = Math.min(left, s.x[node]); right = Math.max(right, s.x[node]);
      bottom = Math.min(bottom, s.y[node]); top = Math.max(top, s.y[node]);
    });
  }
  if (left > right) left = right = bottom = top = 0;
  const scale = (width - 2 * margin) / Math.max(right - left, top - bottom, 1);
  const indent = (width - scale * (right - left)) / 2;
  canvas.height = 2 * margin + scale * (top - bottom);
  radius = Math.max(6, Math.min(16, 190 / Math.sqrt(film.names.length)));
  places = (from, to, part) => film.names.map((_, node) => {
    const moved = to.percent[node] < 0 ? 0 : part;
    const x = from.x[node] + moved * (to.x[node] - from.x[node]), y = from.y[node] + moved * (to.y[node] - from.y[node]);
    return [indent + scale * (x - left), margin + scale * (top - y)];
  });
  return `${Math.round(right - left)} m by ${Math.round(top - bottom)} m; between snapshots, nodes are drawn on a straight line.`;
}

function slice(x, y, share, color) {
  pen.beginPath();
  pen.moveTo(x, y);
  pen.arc(x, y, radius, -Math.PI / 2, 2 * Math.PI * share - Math.PI / 2);
  pen.fillStyle = color;
  pen.fill();
}

function draw() {
  const at = slider.valueAsNumber, from = film.snapshots[Math.floor(at)], to = film.snapshots[Math.ceil(at)];
  const part = at % 1;
  pen.clearRect(0, 0, canvas.width, canvas.height);
  drawn = places(from, to, part).map(([x, y], node) => ({x, y, node, percent: from.percent[node]})).filter(d => d.percent >= 0);
  for (const {x, y, node, percent} of drawn.toReversed()) {
    slice(x, y, 1, percent === 100 ? "#0072b2" : "#c4c9ce");
    if (percent > 0 && percent < 100) slice(x, y, percent / 100, "#e69f00");
    if (node < film.sources) {
      pen.beginPath();
      pen.arc(x, y, radius + 2, 0, 2 * Math.PI);
      pen.lineWidth = 4;
      pen.stroke();
    }
  }
  const seconds = Math.round(from.t + part * (to.t - from.t)).toLocaleString("en");
  state.textContent = `At ${seconds} s, ${drawn.filter(d => d.percent === 100).length} of ${drawn.length} have it all.`;
}

function choose() {
  film = films[menu.selectedIndex];
  canvas.width = width;
  about.textContent = `The first run, with ${film.names.length} nodes shown. ${film.placed ? onMap() : inRows()}`;
  slider.max = film.snapshots.length - 1;
  slider.value = Math.floor(slider.max / 2);
  draw();
}

let frame;
function play(on, fromStart) {
  cancelAnimationFrame(frame);
  button.textContent = (playing = on) ? "Pause" : "Play";
  if (!on) return;
  if (fromStart || slider.valueAsNumber >= slider.max) slider.value = 0;
  let before;
  frame = requestAnimationFrame(function step(now) {
    slider.value = slider.valueAsNumber + (now - (before ?? now)) * slider.max / playTime;
    before = now;
    draw();
    if (slider.valueAsNumber < slider.max) frame = requestAnimationFrame(step); else play(false);
  });
}

// The page opens on the middle of a run, which says more in print than its start.
let untouched = true;
for (const f of films) menu.add(new Option(f.label));
menu.hidden = films.length < 2;
menu.onchange = () => { play(false); untouched = true; choose(); };
button.onclick = () => { play(!playing, untouched); untouched = false; };
slider.oninput = () => { untouched = false; draw(); };
canvas.onmousemove = event => {
  const scale = canvas.width / canvas.clientWidth;
  const near = drawn.find(d => Math.hypot(d.x - scale * event.offsetX, d.y - scale * event.offsetY) <= radius + 4);
  canvas.title = near ? `node ${film.names[near.node]}: ${near.percent}%` : "";
};
choose();
