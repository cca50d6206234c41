// The list of data files.

import { byId, fill, h, reporting } from "./elements.js";
import { read, request } from "./server.js";
import { prefixed } from "./wording.js";

const filePath = (name) => `v1/files/${encodeURIComponent(name)}`;

let refresh;

export async function upload(name, body) {
  await request(filePath(name), { method: "PUT", body });
  await refresh();
}

export async function setUpUploads(onChange) {
  async function list() {
    const { files } = await read("v1/files");
    fill(byId("files"), files.map(item));
  }

  function item({ name, size }) {
    async function remove() {
      if (!confirm(`Delete ${name}? Runs that used it keep their copy.`)) return;
      await request(filePath(name), { method: "DELETE" });
      await refresh();
    }
    const button = h("button.quiet.danger", { onclick: remove, "aria-label": `Delete ${name}` }, "×");
    return h("li", h("span.gap", name), h("small", prefixed(size, "B")), button);
  }

  refresh = () => Promise.all([list(), onChange()]);
  byId("upload").onchange = reporting(async ({ target }) => {
    try {
      for (const file of target.files) await request(filePath(file.name), { method: "PUT", body: file });
    } finally {
      target.value = "";
      await refresh();
    }
  });
  await list();
}
