// Colours for YAML, line by line. It is a reading aid; the check is what understands the file.

import { html } from "../dom.js";

const KINDS = ["comment", "text", "reference", "key", "number"];
const TOKEN =
  /((?<=^|\s)#.*)|("[^"]*"|'[^']*')|(\$[\p{L}\w.]+)|((?<=^|[\s{,])[\p{L}\w*]+(?=:(?:\s|$)))|((?<![\p{L}\w])-?\d[\d.]*)/gu;
const LONGEST = 500; // characters; a longer line stays plain

export function coloured(line) {
  const parts = [];
  let done = 0;
  for (const match of line.length > LONGEST ? [] : line.matchAll(TOKEN)) {
    const kind = KINDS[match.slice(1).findIndex(Boolean)];
    parts.push(line.slice(done, match.index), html("span", { class: `yaml-${kind}` }, match[0]));
    done = match.index + match[0].length;
  }
  return [...parts, line.slice(done)];
}
