// Numbers and names as people read them.
import { h } from './dom.js';

export function size(bytes) {
  const units = ['B', 'kB', 'MB', 'GB', 'TB'];
  let at = 0;
  for (; bytes >= 999.5 && at < units.length - 1; at++) bytes /= 1000;
  return `${bytes.toFixed(at > 0 && bytes < 9.95 ? 1 : 0)} ${units[at]}`;
}

export function duration(seconds) {
  if (seconds < 10) return `${seconds.toFixed(1)} s`;
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

export function moment(text) {
  const time = new Date(text);
  const today = time.toDateString() === new Date().toDateString();
  const form = today ? { timeStyle: 'medium' } : { dateStyle: 'medium', timeStyle: 'short' };
  return h('time', { datetime: text }, time.toLocaleString([], { ...form, hourCycle: 'h23' }));
}

export const count = (n, noun) => `${n.toLocaleString()} ${noun}${n === 1 ? '' : 's'}`;

// percent never calls an unfinished thing 100%.
export const percent = (part, whole) => `${Math.min(99, Math.floor((100 * part) / Math.max(whole, 1)))}%`;

// name shows another's text. What plaintext.Unsafe keeps from a terminal is spelled out,
// since a control that turns the direction could make "gpj.exe" read as "exe.jpg".
export function name(text) {
  const spell = (c) => (c === '\n' ? ' ' : `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return h('bdi', null, text.replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}\u200b\ufeff\u2060-\u206f\ufff9-\ufffb]/gu, spell));
}

// prose shows one of the node's sentences, with the commands in it as code.
export const prose = (text) => text.split(/`(passby [^`]+)`/).map((part, i) => (i % 2 ? h('code', null, name(part)) : name(part)));

export const empty = (...text) => h('p', { class: 'empty' }, text);
export const quiet = (...text) => h('p', { class: 'quiet' }, text);
export const tag = (text) => [' ', h('span', { class: 'tag' }, text)];
export const rows = (items, row) => h('ul', { class: 'rows' }, items.map(row));
