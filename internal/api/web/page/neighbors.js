// Who is heard now, and who was.
import { $, draw, h } from './dom.js';
import { count, duration, empty, moment, name, quiet, rows, size, tag } from './format.js';
import { state } from './state.js';

const most = 30;

function neighbor(n) {
  return h('li', { key: n.radio + n.id, class: 'row' },
    h('div', null,
      h('code', null, n.id), tag(n.state), n.choked && tag('choked'), n.hears_us === false && tag('does not hear us'),
      quiet(name(`${n.address} on ${n.radio}`))),
    h('div', { class: 'quality', title: 'Link quality: the share of its beacons that are heard' },
      h('progress', { max: 1, value: n.quality, 'aria-label': 'Link quality' }), h('span', null, `${Math.round(100 * n.quality)}%`)));
}

function encounter(e) {
  return h('tr', { key: e.radio + e.neighbor + e.start },
    h('td', null, h('code', { title: e.radio }, e.neighbor), quiet(moment(e.start), e.ongoing && ' · ongoing')),
    h('td', null, duration(e.duration_s)),
    h('td', { class: e.bytes_received > 0 && 'in' }, size(e.bytes_received)),
    h('td', { class: e.bytes_sent > 0 && 'out' }, size(e.bytes_sent)));
}

export function drawNeighbors() {
  const { neighbors, down = {} } = state.status;
  draw($('neighbors'),
    Object.entries(down).map(([radio, why]) => h('p', { key: radio, class: 'bad' }, name(`${radio} is off the air: ${why}`))),
    neighbors.length ? rows(neighbors.slice(0, most), neighbor) : empty('Nobody is heard. If somebody should be, ', h('code', null, 'passby doctor'), ' says why not.'),
    neighbors.length > most && quiet(`And ${count(neighbors.length - most, 'more neighbor')}.`));
  const heads = ['Neighbor', 'Lasted', '↓ In', '↑ Out'].map((text) => h('th', { scope: 'col' }, text));
  draw($('encounters'), state.encounters.length
    ? h('table', null, h('thead', null, h('tr', null, heads)), h('tbody', null, state.encounters.map(encounter)))
    : empty('None yet.'));
}
