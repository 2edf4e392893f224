// The page is described anew at every change, and only what differs is touched, so that
// focus, selections and playing media last. Strings only ever become text nodes.

const svgTags = new Set(['svg', 'path', 'polyline', 'polygon']);
const described = new WeakMap();

export const $ = (id) => document.getElementById(id);

// h describes an element. props are attributes, on... handlers, and a key that
// lets it keep its element when its place changes. Children may be nested lists, or false.
export const h = (tag, props, ...children) => ({ tag, props: props ?? {}, children });

export function draw(parent, ...children) {
  const wanted = children.flat(Infinity).filter((child) => child || child === 0);
  const unused = [...parent.childNodes];
  const nodes = wanted.map((child) => {
    const at = unused.findIndex((node) => fits(node, child));
    return update(at < 0 ? create(child) : unused.splice(at, 1)[0], child);
  });
  unused.forEach((node) => node.remove());
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function fits(node, child) {
  if (!child.tag) return node.nodeType === Node.TEXT_NODE;
  return node.localName === child.tag && described.get(node)?.key === child.props.key;
}

function create({ tag }) {
  if (!tag) return document.createTextNode('');
  return svgTags.has(tag) ? document.createElementNS('http://www.w3.org/2000/svg', tag) : document.createElement(tag);
}

function update(node, child) {
  if (!child.tag) {
    if (node.data !== String(child)) node.data = child;
    return node;
  }
  const before = described.get(node) ?? {};
  for (const name of Object.keys({ ...before, ...child.props })) {
    const value = child.props[name];
    if (name === 'key' || value === before[name]) continue;
    if (name.startsWith('on')) node[name] = value;
    else if (value === undefined || value === false) node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
  described.set(node, child.props);
  draw(node, child.children);
  return node;
}
