// The files of the channels that are unfolded.
import { get } from './api.js';
import { h } from './dom.js';
import { onEvent } from './events.js';
import { count, empty, name, percent, quiet, rows, size } from './format.js';
import { showMedia } from './panel.js';
import { onPoll, redraw, state } from './state.js';

const pageSize = 50;
const unfolded = new Map(); // by ticket

export const isUnfolded = (ch) => unfolded.has(ch.ticket);

export function unfold(ticket) {
  if (!unfolded.has(ticket)) unfolded.set(ticket, { files: null, filter: '', most: pageSize, restUntil: 0 });
}

export function toggle(ch) {
  if (!unfolded.delete(ch.ticket)) unfold(ch.ticket);
  load();
  redraw();
}

// load asks again only for a channel that has changed, and rests after a long list.
function load() {
  state.channels.filter(isUnfolded).forEach(async (ch) => {
    const list = unfolded.get(ch.ticket);
    const stamp = [ch.files, ch.whole_files, ch.bytes, ch.have_bytes].join();
    const start = performance.now();
    if (list.stamp === stamp || start < list.restUntil) return;
    Object.assign(list, { stamp, restUntil: Infinity });
    try {
      list.files = await get(`/v1/files?channel=${ch.ticket}`);
    } catch {
      list.stamp = null; // the next poll tells the user if the node is gone
    }
    list.restUntil = performance.now() + 4 * (performance.now() - start);
    redraw();
  });
}

onPoll(load);

// A new version of the same size, or a rename, changes no count.
onEvent((e) => { if (unfolded.has(e.ticket)) unfolded.get(e.ticket).stamp = null; });
document.addEventListener('visibilitychange', () => unfolded.forEach((list) => { list.stamp = null; }));

// withGuestToken is for links, which cannot carry a header.
export const withGuestToken = (path) => (state.session.guest_token ? `${path}?token=${state.session.guest_token}` : path);

// The element for each kind of file that the node serves under its own type.
const kinds = [
  ['audio', /^audio\/[^+]+$/, /\.(mp3|m4a|m4b|aac|ogg|oga|opus|flac|wav)$/i],
  ['video', /^video\/[^+]+$/, /\.(mp4|m4v|mov|webm|mkv)$/i],
  ['img', /^image\/(jpeg|png|gif|webp)$/, /\.(jpe?g|png|gif|webp)$/i],
  ['a', /^text\/plain\b/, /\.txt$/i],
];

function actions(ch, f) {
  const href = withGuestToken(`/files/${ch.ticket}/${f.path.split('/').map(encodeURIComponent).join('/')}`);
  const signed = f.details?.media_type;
  const [tag] = kinds.find(([, type, ending]) => (signed ? type.test(signed) : ending.test(f.path))) ?? [];
  const verb = tag === 'audio' || tag === 'video' ? 'Play' : 'Open';
  return h('div', { class: 'actions' },
    tag === 'a' && h('a', { key: 'open', class: 'button', href, target: '_blank', 'aria-label': `Open ${f.path}` }, 'Open'),
    tag && tag !== 'a' && h('button', { 'aria-label': `${verb} ${f.path}`, onclick: () => showMedia(f.details?.title ?? f.path, tag, href) }, verb),
    h('a', { class: 'button', href, download: '', 'aria-label': `Download ${f.path}` }, 'Download'));
}

function file(ch, f) {
  const title = f.details?.title;
  const fresh = state.transfers.find((t) => t.ticket === ch.ticket && t.path === f.path) ?? f;
  return h('li', { key: f.path, class: 'row' },
    h('div', null, name(title ?? f.path), quiet(title && [name(f.path), ' · '], size(f.size), f.version > 1 && ` · version ${f.version}`)),
    f.complete ? actions(ch, f) : h('span', { class: 'quiet' }, percent(fresh.have_bytes, fresh.size)));
}

export function fileList(ch) {
  const list = unfolded.get(ch.ticket);
  if (!list.files?.length) return h('div', { key: 'files', class: 'files' }, empty(list.files ? 'No files are known yet.' : 'Loading…'));
  const filter = list.filter.toLowerCase();
  const found = filter ? list.files.filter((f) => `${f.path} ${f.details?.title ?? ''}`.toLowerCase().includes(filter)) : list.files;
  const change = (values) => {
    Object.assign(list, values);
    redraw();
  };
  return h('div', { key: 'files', class: 'files' },
    (list.files.length > 10 || filter) && h('label', null, 'Find', h('input', { type: 'search', oninput: (e) => change({ filter: e.target.value }) })),
    found.length ? rows(found.slice(0, list.most), (f) => file(ch, f)) : empty('No file has that in its name.'),
    found.length > list.most && h('button', { onclick: () => change({ most: list.most + 4 * pageSize }) }, `Show more of ${count(found.length, 'file')}`));
}
