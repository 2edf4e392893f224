// The supervision tree.
import { $, draw, h } from './dom.js';
import { count, name, quiet } from './format.js';
import { state } from './state.js';

// A crowd has a thousand neighbors. Beyond this many of a kind, only those that have restarted are shown.
const mostOfAKind = 5;

function tree(actors) {
  const kinds = new Map();
  const shown = actors.filter((a) => {
    const kind = kinds.get(a.name) ?? { shown: 0, hidden: 0 };
    const show = kind.shown < mostOfAKind || a.restarts > 0 || a.children;
    kind[show ? 'shown' : 'hidden']++;
    kinds.set(a.name, kind);
    return show;
  });
  return h('ul', null, shown.map(actor),
    [...kinds].map(([kind, { hidden }]) => hidden > 0 && h('li', { class: 'quiet' }, `and ${count(hidden, `more ${kind}`)}`)));
}

function actor(a) {
  return h('li', null,
    h('div', { class: 'actor' },
      h('span', null, a.name, a.label && h('span', { class: 'quiet' }, ' ', name(a.label))),
      a.waiting > 0 && h('span', { class: 'quiet' }, `${a.waiting} waiting`),
      h('span', { class: a.restarts ? 'tag bad' : 'quiet' }, count(a.restarts, 'restart'))),
    a.children && tree(a.children));
}

export function drawActors() {
  const { actors, actor_restarts: restarts } = state.status.counters;
  draw($('actors'), quiet(`${actors} alive; ${count(restarts, 'restart')} since the node started.`), tree([state.actors]));
}
