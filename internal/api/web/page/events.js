// The node's event stream, and the list of its latest.
import { lines } from './api.js';
import { $, draw, h } from './dom.js';
import { empty, moment, name, prose } from './format.js';
import { onPoll, redraw } from './state.js';

const most = 8;
const listeners = [];
export const onEvent = (f) => listeners.push(f);

let latest = [];
let serial = 0;
let stream = null;

function take(e) {
  listeners.forEach((f) => f(e));
  // A flood of files must not push out a warning.
  latest = [{ ...e, key: serial++ }, ...latest];
  if (latest.length > most) {
    const oldest = latest.findLastIndex((other) => other.kind !== 'warning');
    latest.splice(oldest > most / 2 - 1 ? oldest : most, 1);
  }
  redraw();
}

onPoll(() => {
  if (stream || document.hidden) return;
  stream = new AbortController();
  // The next poll tells the user if the node is gone, and starts it again if not.
  lines('/v1/events', stream.signal, take).catch(() => {}).finally(() => { stream = null; });
});

// A browser has six connections for a site, so hidden tabs must not each keep one.
document.addEventListener('visibilitychange', () => document.hidden && stream?.abort());

const sayings = {
  neighbor_came: 'came', neighbor_left: 'left',
  file_learned: 'is on its way', file_whole: 'is whole', file_exported: 'is in its folder', file_deleted: 'is deleted',
};

function sentence(e) {
  const subject = e.neighbor ? h('code', null, e.neighbor) : name([e.channel, e.path].filter(Boolean).join('/') || (e.radio ?? ''));
  if (e.kind === 'warning') return h('span', { class: 'bad' }, subject, ' ', prose(e.detail));
  return h('span', null, subject, ` ${sayings[e.kind] ?? e.kind}`);
}

export function drawEvents() {
  draw($('events'), latest.length
    ? h('ul', null, latest.map((e) => h('li', { key: e.key }, moment(e.time), sentence(e))))
    : empty('Nothing has happened since this page was opened.'));
}
