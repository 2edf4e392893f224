// Bytes a second on the air, from the node's counters.
import { $, draw, h } from './dom.js';
import { size } from './format.js';
import { onPoll, state } from './state.js';

const span = 60_000;
const step = 900;
// The chart's top is at least this, so that beacons alone do not look like a transfer.
const leastTop = 20_000;

let last = null;
let samples = [];

onPoll(() => {
  const { id, counters } = state.status;
  const now = { id, at: performance.now(), in: counters.bytes_received, out: counters.bytes_sent };
  if (last?.id === id) { // a node that has restarted counts from zero
    const ms = now.at - last.at;
    if (ms < step) return;
    samples.push({ at: now.at, in: (1000 * (now.in - last.in)) / ms, out: (1000 * (now.out - last.out)) / ms });
  }
  samples = samples.filter((s) => now.at - s.at <= span);
  last = now;
});

export function drawRates() {
  const latest = samples.at(-1);
  const peak = Math.max(0, ...samples.flatMap((s) => [s.in, s.out]));
  // The chart fills its width from the start, and narrows each second until it holds a minute.
  const shown = Math.max(latest?.at - samples[0]?.at, step);
  const points = (way) => samples.map((s) => `${100 - (100 * (latest.at - s.at)) / shown},${100 - (100 * s[way]) / Math.max(peak, leastTop)}`).join(' ');
  const figure = (way, label) => h('p', null,
    h('span', { class: 'quiet' }, label),
    h('strong', { class: way }, latest ? `${size(latest[way])}/s` : '…'),
    h('span', { class: 'quiet' }, `${size(last[way])} in all`));
  draw($('rates'), figure('in', '↓ In'), figure('out', '↑ Out'),
    h('svg', { role: 'img', 'aria-label': `Rates of the last minute, at most ${size(peak)}/s`, viewBox: '0 0 100 100', preserveAspectRatio: 'none' },
      samples.length > 1 && [
        h('polygon', { class: 'in', points: `0,100 ${points('in')} 100,100` }),
        h('polyline', { class: 'out', points: points('out') }),
        h('polyline', { class: 'in', points: points('in') }),
      ]));
}
