// What the page knows of the node, and the loop that keeps that fresh.
import { Refusal, currentToken, get, setToken } from './api.js';

export const state = {
  link: 'connecting', // or live, locked, lost
  session: null, status: null, actors: null,
  channels: [], transfers: [], listings: [], encounters: [],
};

const listeners = { draw: [], poll: [] };
export const onDraw = (f) => listeners.draw.push(f);
// onPoll has f called after each fresh look at the node, before the page is drawn.
export const onPoll = (f) => listeners.poll.push(f);

let drawing = false;
export function redraw() {
  if (drawing) return;
  drawing = true;
  requestAnimationFrame(() => {
    drawing = false;
    listeners.draw.forEach((f) => f());
  });
}

const often = { status: '/v1/status', channels: '/v1/channels', transfers: '/v1/transfers' };
const seldom = { session: '/page/session', listings: '/v1/listings', encounters: '/v1/encounters?limit=20', actors: '/v1/actors' };
const busyInterval = 300;
const idleInterval = 1000;

let seldomAt = -Infinity;
let wanted = false;
let wake = () => {};

// refresh has everything asked for again at once.
export function refresh() {
  wanted = true;
  wake();
}

async function poll() {
  const token = currentToken();
  const all = wanted || state.link !== 'live' || performance.now() - seldomAt >= idleInterval;
  if (all) seldomAt = performance.now();
  wanted = false;
  try {
    const asked = Object.entries(all ? { ...often, ...seldom } : often);
    const answers = await Promise.all(asked.map(async ([name, path]) => [name, await get(path)]));
    if (token !== currentToken()) return;
    Object.assign(state, Object.fromEntries(answers), { link: 'live' });
    listeners.poll.forEach((f) => f());
  } catch (error) {
    const refused = error instanceof Refusal && [401, 403].includes(error.status);
    if (refused && token && token === currentToken()) { // it has been renewed; on loopback, none is needed to read
      setToken('');
      refresh();
    }
    state.link = refused ? 'locked' : 'lost';
    if (refused) state.session = null;
  }
}

export async function keepFresh() {
  document.addEventListener('visibilitychange', refresh);
  for (;;) {
    const start = performance.now();
    if (!document.hidden) await poll();
    redraw();
    // A node that is slow to answer is asked less often, so that the page does not add to its load.
    const pause = Math.max(state.transfers.length ? busyInterval : idleInterval, Math.min(2 * (performance.now() - start), 5000));
    if (wanted && !document.hidden) continue;
    await new Promise((resolve) => {
      wake = resolve;
      if (!document.hidden && state.link !== 'locked') setTimeout(resolve, pause);
    });
  }
}
