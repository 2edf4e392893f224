// Calls to the node. docs/http.md describes the routes.

const tokenKey = 'passby token';
let token = '';
try {
  token = localStorage.getItem(tokenKey) ?? '';
} catch {
  // Storage is forbidden, so the token lasts as long as the page.
}

export const currentToken = () => token;

export function setToken(text) {
  token = text;
  try {
    if (text) localStorage.setItem(tokenKey, text);
    else localStorage.removeItem(tokenKey);
  } catch {
    // As above.
  }
}

// A Refusal is the node's own error. Any other means that it was not reached.
export class Refusal extends Error {
  constructor({ error, status }) {
    super(error);
    this.status = status;
  }
}

const authorization = (text) => `Bearer ${encodeURIComponent(text)}`;

export async function request(path, options = {}, shown = token) {
  const response = await fetch(path, { ...options, headers: shown ? { Authorization: authorization(shown) } : {} });
  if (!response.ok) throw new Refusal(await response.json());
  return response;
}

const patience = 20_000;

export const get = async (path) => (await request(path, { signal: AbortSignal.timeout(patience) })).json();
export const post = async (path, body) => (await request(path, { method: 'POST', body: JSON.stringify(body) })).json();

// lines calls take with each object of a stream, until that ends.
export async function lines(path, signal, take) {
  const reader = (await request(path, { signal })).body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = '', part = await reader.read(); !part.done; part = await reader.read()) {
    const whole = (rest + part.value).split('\n');
    rest = whole.pop();
    whole.forEach((line) => take(JSON.parse(line)));
  }
}

// upload does not use fetch, which tells no progress.
export function upload(channel, file, progress) {
  return new Promise((resolve, reject) => {
    const call = new XMLHttpRequest();
    call.open('POST', `/v1/files/upload?${new URLSearchParams({ channel, path: file.name })}`);
    call.setRequestHeader('Authorization', authorization(token));
    call.responseType = 'json';
    call.upload.onprogress = (e) => progress(e.loaded);
    call.onerror = () => reject(new Error('the upload broke off; try again'));
    call.onload = () => (call.status === 200 ? resolve(call.response) : reject(new Refusal(call.response ?? { error: call.statusText })));
    call.send(file);
  });
}
