// Publishing by upload.
import { act } from './access.js';
import { upload } from './api.js';
import { $, draw, h } from './dom.js';
import { unfold } from './files.js';
import { count, name, quiet, size } from './format.js';
import { state } from './state.js';

let busy = false;

async function publish(form) {
  const channel = form.elements.channel.value.trim();
  const files = [...form.elements.files.files];
  const tooLarge = files.find((f) => f.size > state.session.max_upload);
  if (tooLarge) throw new Error(`"${tooLarge.name}" has ${size(tooLarge.size)}, and the node's max_upload is ${size(state.session.max_upload)}`);
  const total = files.reduce((sum, f) => sum + f.size, 0);
  let done = 0;
  for (const [i, file] of files.entries()) {
    const progress = (sent) => draw($('upload'), quiet('Sending ', name(file.name)), h('progress', { max: total, value: done + sent, 'aria-label': 'Sent' }));
    const { ticket } = await upload(channel, file, progress).catch((error) => {
      throw new Error(i ? `${error.message} (the ${count(i, 'file')} before "${file.name}" went through)` : error.message);
    });
    unfold(ticket);
    done += file.size;
  }
  form.elements.files.value = '';
  return `Published ${count(files.length, 'file')} in "${channel}".`;
}

$('publish').onsubmit = async (e) => {
  e.preventDefault();
  if (busy) return;
  busy = true;
  await act('publish', () => publish(e.target));
  draw($('upload'));
  busy = false;
};

export function drawOwnChannels() {
  draw($('own-channels'), state.channels.filter((ch) => ch.own).map((ch) => h('option', { key: ch.ticket, value: ch.name })));
}
