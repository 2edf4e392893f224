// The channels that are here, and those that are heard of.
import { act } from './access.js';
import { post } from './api.js';
import { $, draw, h } from './dom.js';
import { fileList, isUnfolded, toggle, unfold, withGuestToken } from './files.js';
import { count, empty, name, prose, quiet, rows, size, tag } from './format.js';
import { showCode } from './panel.js';
import { redraw, state } from './state.js';

function subscribe(ticket) {
  // Subscribing again would replace the options, and with them a folder that the page cannot give back.
  const followed = state.channels.find((ch) => ch.ticket === ticket && !ch.carried);
  return act('subscribe', async () => {
    if (!followed) await post('/v1/channels/subscribe', { ticket });
    unfold(ticket);
    $('follow').reset();
    $('channels-title').focus({ preventScroll: true }); // the button that had it is about to go
    return followed ? 'That channel is here already.' : 'Subscribed. Its files come when a neighbor has them.';
  });
}

$('follow').onsubmit = (e) => {
  e.preventDefault();
  subscribe(e.target.elements.ticket.value.replace(/\s/g, '').toLowerCase());
};

function unsubscribe(ch) {
  if (!confirm(`Unsubscribe from "${ch.name}"? Its files are removed from the store; exported ones stay.`)) return;
  act('unsubscribe', async () => {
    await post('/v1/channels/unsubscribe', { channel: ch.ticket });
    $('channels-title').focus({ preventScroll: true });
    return `No longer following "${ch.name}".`;
  });
}

function showFeed(ch) {
  const here = ['localhost', '127.0.0.1', '[::1]'].includes(location.hostname);
  const urls = (here && state.session.other_urls) || [location.origin];
  showCode(`Feed of ${ch.name}`, 'Give this address to a podcast app.', urls.map((url) => url + withGuestToken(`/feeds/${ch.ticket}.xml`)));
}

function holding(ch) {
  if (ch.whole_files < ch.files) return `${ch.whole_files.toLocaleString()} of ${count(ch.files, 'file')} · ${size(ch.have_bytes)} of ${size(ch.bytes)}`;
  if (!ch.all_known && !ch.files) return 'waiting for a neighbor that has it';
  return `${count(ch.files, 'file')} · ${size(ch.bytes)}${ch.all_known ? '' : ' · there may be more'}`;
}

function channel(ch) {
  const button = (text, onclick, more) => h('button', { key: text, 'aria-label': `${text}: ${ch.name}`, onclick, ...more }, text);
  return h('li', { key: ch.ticket },
    h('div', { class: 'row' },
      h('div', null,
        h('strong', null, name(ch.name)), ch.own && tag('published here'), ch.carried && tag('carried'), ch.about.unlisted && tag('unlisted'),
        quiet(ch.about.title && [name(ch.about.title), ' · '], holding(ch))),
      h('div', { class: 'actions' },
        !ch.carried && button('Files', () => toggle(ch), { 'aria-expanded': String(isUnfolded(ch)) }),
        button('Ticket', () => showCode(`Ticket of ${ch.name}`, 'It names the channel and pins its publisher. Whoever has it can subscribe.', [ch.ticket])),
        !ch.carried && button('Feed', () => showFeed(ch)),
        !ch.carried && !ch.own && button('Unsubscribe', () => unsubscribe(ch)))),
    ch.whole_files < ch.files && h('progress', { max: ch.bytes, value: ch.have_bytes, 'aria-label': `Held of ${ch.name}` }),
    ch.trouble && h('p', { class: 'bad' }, prose(ch.trouble)),
    isUnfolded(ch) && !ch.carried && fileList(ch));
}

function listing(l) {
  return h('li', { key: l.ticket, class: 'row' },
    h('div', null,
      h('strong', null, name(l.name)), l.about.title && [' ', name(l.about.title)],
      l.about.description && quiet(name(l.about.description)),
      quiet('publisher ', h('code', null, l.fingerprint))),
    h('button', { class: 'primary', 'aria-label': `Subscribe: ${l.name}`, onclick: () => subscribe(l.ticket) }, 'Subscribe'));
}

let mostListings = 20;

function showMore() {
  mostListings *= 5;
  redraw();
}

export function drawChannels() {
  const here = [...state.channels].sort((a, b) => a.carried - b.carried);
  draw($('channels'), here.length ? rows(here, channel) : empty('None yet. Subscribe to one, or publish a file.'));
  const heard = state.listings.filter((l) => !l.followed);
  draw($('nearby'),
    heard.length ? rows(heard.slice(0, mostListings), listing) : empty('No other channel has been heard of.'),
    heard.length > mostListings && h('button', { onclick: showMore }, `Show more of ${count(heard.length, 'channel')}`));
}
