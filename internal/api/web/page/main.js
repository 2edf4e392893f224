// The page's start. Each module draws one part from the state, and knows no markup of another's.
import { drawKeys, takeLinkToken } from './access.js';
import { drawActors } from './actors.js';
import { drawChannels } from './channels.js';
import { $, draw, h } from './dom.js';
import { drawEvents } from './events.js';
import { prose } from './format.js';
import { drawNeighbors } from './neighbors.js';
import { drawOwnChannels } from './publish.js';
import { drawRates } from './rates.js';
import { keepFresh, onDraw, state } from './state.js';
import { drawTransfers } from './transfers.js';

const links = {
  connecting: ['Connecting', 'empty'],
  live: ['Live', 'in'],
  locked: ['Locked', 'empty'],
  lost: ['The node does not answer; trying again', 'bad'],
};

function drawStory() {
  const lines = state.session.story ?? [];
  $('story').hidden = !lines.length;
  draw($('story'), lines.map((line) => (line.startsWith(' ') ? h('strong', null, line) : prose(`${line} `))));
}

onDraw(() => {
  const [text, style] = links[state.link];
  const known = Boolean(state.session && state.status) && state.link !== 'locked';
  $('link').className = style;
  draw($('link'), text);
  draw($('node'), known && ['node ', h('code', null, state.status.id), ` on ${state.status.radios.join(', ') || 'no radio'}`, state.status.private && ' · private']);
  drawKeys();
  $('locked').hidden = state.link !== 'locked';
  document.querySelector('main').hidden = !known;
  if (!known) return;
  for (const part of [drawStory, drawRates, drawTransfers, drawChannels, drawOwnChannels, drawNeighbors, drawActors, drawEvents]) part();
});

addEventListener('hashchange', takeLinkToken);
takeLinkToken();
keepFresh();
