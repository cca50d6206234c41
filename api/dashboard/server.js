// Talking to the server. The token lives as long as the tab, and only ever travels in a header.

import { byId, h } from "./elements.js";

export class Refusal extends Error {
  constructor(status, { detail, problems = [] }) {
    super(detail);
    Object.assign(this, { status, problems });
  }
}

export async function request(path, { json, headers = {}, ...options } = {}) {
  if (sessionStorage.token) headers.Authorization = `Bearer ${sessionStorage.token}`;
  if (json) {
    headers["Content-Type"] = "application/json";
    options.body = JSON.stringify(json);
  }
  const response = await fetch(path, { headers, ...options }).catch((error) => {
    throw error.name === "AbortError" ? error : new Refusal(0, { detail: "The server does not answer." });
  });
  if (response.ok) return response;
  const isDomainToken = response.status === 403 && sessionStorage.token;
  const body = await response.json().catch(() => ({ detail: `The server answered ${response.status}.` }));
  if (response.status === 401 || isDomainToken) await signIn(sessionStorage.token && body.detail);
  throw new Refusal(response.status, body);
}

export const read = async (path, options) => (await request(path, options)).json();

/** A scenario's text after some changes, with its data. */
export const edit = (text, changes = []) => read("v1/edits", { method: "POST", json: { text, changes } });

/** Each server-sent event, as [name, data]. EventSource is of no use, as it cannot send a header. */
export async function* events(path, signal) {
  const reader = (await request(path, { signal })).body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk; !(chunk = await reader.read()).done; ) {
    const blocks = (rest + chunk.value).split("\n\n");
    rest = blocks.pop();
    for (const block of blocks) {
      const found = /^event: ([^\n]*)\ndata: ([^\n]*)$/.exec(block);
      if (found) yield [found[1], JSON.parse(found[2])];
    }
  }
}

export const download = async (path, name) => save(await (await request(path)).blob(), name);

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Never returns: signing in loads the page afresh. */
function signIn(reason) {
  const dialog = byId("sign-in");
  byId("sign-in-reason").textContent = reason ? `Refused: ${reason}.` : "It is kept until you close this tab.";
  dialog.oncancel = (event) => event.preventDefault();
  dialog.onsubmit = () => {
    Object.assign(sessionStorage, { token: byId("token").value.trim(), domain: byId("domain").value.trim() });
    location.reload();
  };
  if (!dialog.open) dialog.showModal();
  return new Promise(() => {});
}
