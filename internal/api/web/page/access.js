// The token: taking it from a link or from the user, and acting with it.
import { Refusal, currentToken, request, setToken } from './api.js';
import { $, draw, h } from './dom.js';
import { prose } from './format.js';
import { showCode } from './panel.js';
import { refresh, state } from './state.js';

// takeLinkToken clears the token from the address, so that it is not bookmarked or shown.
export function takeLinkToken() {
  const token = new URLSearchParams(location.hash.slice(1)).get('token');
  if (token) {
    setToken(token);
    history.replaceState(null, '', '/');
    refresh();
  }
}

let noticeTimer;
export function notify(text, bad = false) {
  const dismiss = () => draw($('notice'));
  draw($('notice'), h('p', { class: bad && 'bad' }, prose(text)), h('button', { onclick: dismiss }, 'Dismiss'));
  clearTimeout(noticeTimer);
  if (!bad) noticeTimer = setTimeout(dismiss, 5000);
}

const explain = (error) => (error instanceof TypeError ? 'the node does not answer' : error.message);

// unlock asks for the token, and resolves to whether the right one was given.
function unlock() {
  const dialog = $('unlock');
  const form = dialog.querySelector('form');
  const problem = dialog.querySelector('[role=alert]');
  form.elements.cancel.onclick = () => dialog.close();
  form.onsubmit = async (e) => {
    e.preventDefault();
    const token = form.elements.token.value.trim();
    try {
      const session = await (await request('/page/session', {}, token)).json();
      if (!session.owner) throw new Error('that is not the full token');
      setToken(token);
      state.session = session;
      refresh();
      dialog.close();
    } catch (error) {
      draw(problem, prose(`Not unlocked: ${explain(error)}.`));
    }
  };
  form.reset();
  draw(problem);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(Boolean(state.session?.owner));
  });
}

// act does what needs the token, and tells the user what work returns, or why it failed.
export async function act(what, work) {
  if (!state.session?.owner && !(await unlock())) return;
  try {
    notify(await work());
  } catch (error) {
    notify(`Cannot ${what}: ${explain(error)}.`, true);
    if (error instanceof Refusal && error.status === 401) setToken('');
  }
  refresh();
}

function lock() {
  setToken('');
  refresh();
}

function showPhoneLink() {
  const links = state.session.other_urls.map((url) => `${url}/#token=${currentToken()}`);
  showCode('Open on a phone', 'This holds the token: whoever scans it can publish as this node.', links);
}

export function drawKeys() {
  const owner = state.session?.owner;
  draw($('keys'),
    owner && state.session.other_urls && h('button', { id: 'phone', key: 'phone', onclick: showPhoneLink }, 'On a phone'),
    state.link !== 'connecting' && h('button', { id: 'lock', onclick: owner ? lock : unlock }, owner ? 'Lock' : 'Unlock'));
}
