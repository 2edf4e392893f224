// The dialog that shows a QR code, or plays a file.
import { request } from './api.js';
import { $, draw, h } from './dom.js';
import { name, quiet } from './format.js';

function show(title, body, ...buttons) {
  const dialog = $('panel');
  const close = h('button', { key: 'close', onclick: () => dialog.close() }, 'Close');
  draw(dialog, h('h2', { id: 'panel-title' }, name(title)), body, h('div', { class: 'actions' }, buttons, close));
  dialog.onclose = () => dialog.open || draw(dialog); // which stops what plays
  if (!dialog.open) dialog.showModal();
}

// showMedia takes the tag of the element: audio, video or img.
export function showMedia(title, tag, src) {
  const onerror = () => show(title, h('p', { class: 'bad' }, 'This browser cannot show it. Download it instead.'));
  show(title, h(tag, tag === 'img' ? { src, onerror, alt: title } : { src, onerror, controls: '', autoplay: '' }));
}

// A QR code needs a light margin of four squares.
const margin = 4;

function qrCode(rows) {
  const squares = rows.flatMap((row, y) => [...row.matchAll(/#+/g)].map(({ 0: run, index }) => `M${index} ${y}h${run.length}v1h-${run.length}z`));
  const side = rows.length + 2 * margin;
  return h('svg', { class: 'qr', role: 'img', 'aria-label': 'QR code of the text below', viewBox: `${-margin} ${-margin} ${side} ${side}`, 'shape-rendering': 'crispEdges' },
    h('path', { d: squares.join('') }));
}

function copy(e) {
  $('panel').querySelector('textarea').select();
  // The newer clipboard interface is missing on plain HTTP beyond loopback.
  e.target.firstChild.data = document.execCommand('copy') ? 'Copied' : 'Copy it by hand';
}

// showCode shows a text with its QR code. Several texts are addresses to choose from.
export async function showCode(title, remark, texts, text = texts[0]) {
  const code = await request('/page/qr', { method: 'POST', body: text })
    .then(async (response) => qrCode(await response.json()))
    .catch((error) => h('p', { class: 'bad' }, `No QR code: ${error.message}.`));
  const choice = texts.length > 1 && h('label', null, 'The address on your network',
    h('select', { onchange: (e) => showCode(title, remark, texts, e.target.value) }, texts.map((value) => h('option', { value }, new URL(value).host))));
  show(title,
    [quiet(remark), choice, code, h('textarea', { readonly: '', rows: 3, 'aria-label': title }, text)],
    h('button', { class: 'primary', onclick: copy }, 'Copy'));
}
