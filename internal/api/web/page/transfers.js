// Unfinished files, each with the map of its chunks.
import { $, draw, h } from './dom.js';
import { onEvent } from './events.js';
import { count, empty, name, percent, quiet, rows, size } from './format.js';
import { onPoll, state } from './state.js';

const most = 6;
// A transfer that ends stays this long, to be seen whole.
const lingering = 8000;

const keyOf = (t) => `${t.channel}/${t.version}/${t.path}`;

// seen has the transfers of the last moments, and when each last moved.
const seen = new Map();

onPoll(() => {
  const now = performance.now();
  for (const [key, t] of seen) {
    t.unfinished = false;
    if (now - t.seenAt > lingering) seen.delete(key);
  }
  for (const t of state.transfers) {
    const before = seen.get(keyOf(t));
    // An answer may be older than the event that overtook it.
    if (before?.complete && now - before.seenAt < 1000) continue;
    const moved = before && before.have_bytes !== t.have_bytes;
    seen.set(keyOf(t), { ...t, unfinished: true, seenAt: now, movedAt: moved ? now : (before?.movedAt ?? -Infinity) });
  }
});

onEvent((e) => {
  const t = e.kind === 'file_whole' && seen.get(keyOf(e));
  const now = performance.now();
  if (t) Object.assign(t, { complete: true, have_chunks: t.chunks, map: '9'.repeat(t.map.length), seenAt: now, movedAt: now });
});

function shade(digit) {
  if (digit === '0') return false;
  if (digit === '9') return 'all';
  return digit < '5' ? 'some' : 'most';
}

function transfer(t) {
  const chunks = `${t.have_chunks.toLocaleString()} of ${count(t.chunks, 'chunk')}`;
  return h('li', { key: t.ticket + t.path },
    h('div', { class: 'row' },
      h('div', null, h('strong', null, name(t.path)), quiet(name(t.channel), ` · ${size(t.size)} · ${chunks}`)),
      h('strong', { class: t.complete && 'in' }, t.complete ? 'whole' : percent(t.have_bytes, t.size))),
    h('div', { class: 'map', role: 'img', 'aria-label': `${chunks} held` }, [...t.map].map((digit) => h('i', { class: shade(digit) }))));
}

export function drawTransfers() {
  const all = [...seen.values()].filter((t) => t.unfinished || t.complete);
  const claim = (t) => 2 * (t.unfinished && performance.now() - t.movedAt < lingering) + (t.complete || t.have_bytes > 0);
  const chosen = new Set([...all].sort((a, b) => claim(b) - claim(a)).slice(0, most));
  const shown = all.filter((t) => chosen.has(t));
  const unfinished = state.channels.reduce((sum, ch) => sum + ch.files - ch.whole_files, 0);
  const more = unfinished - shown.filter((t) => !t.complete).length;
  draw($('transfers'),
    shown.length ? rows(shown, transfer) : empty('No file is on its way here.'),
    shown.length === most && more > 0 && quiet(`And ${count(more, 'more file')}.`));
}
