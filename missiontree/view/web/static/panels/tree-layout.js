// Two tidy layouts. Each gives boxes by node index, edges as [child, path] and the extent, and places nothing
// below a folded node.

const WIDTH = 172;
const ROW = 26;
const INDENT = 12;
const COLUMN = WIDTH + 30;
const GAP = 8;
const heightOf = (node) => (node.role === "decorator" ? 24 : 38);

/** A row for each node, indented by its depth: narrow, so it suits a side panel and a phone. */
export function asOutline(nodes, isFolded, width) {
  const boxes = new Map();
  const edges = [];
  function place(index, x) {
    const box = { x, y: boxes.size * (ROW + 3), width: Math.max(WIDTH, width - x), height: ROW };
    boxes.set(index, box);
    for (const child of isFolded(index) ? [] : nodes[index].children) {
      const { y } = place(child, x + INDENT);
      edges.push([child, `M${x + 5} ${box.y + ROW}V${y + ROW / 2 - 4}q0 4 4 4H${x + INDENT}`]);
    }
    return box;
  }
  place(0, 0);
  return { boxes, edges, extent: extentOf(boxes) };
}

/** From left to right. A decorator sits on top of its child, so only composites use up a column. */
export function asGraph(nodes, isFolded) {
  const boxes = new Map();
  const edges = [];
  const childrenOf = (index) => (isFolded(index) ? [] : nodes[index].children);

  function measure(index) {
    const stack = [index];
    while (nodes[stack.at(-1)].role !== "composite" && childrenOf(stack.at(-1)).length) {
      stack.push(childrenOf(stack.at(-1))[0]);
    }
    const branches = childrenOf(stack.at(-1)).map(measure);
    const own = stack.reduce((sum, member) => sum + heightOf(nodes[member]) + 2, -2);
    const below = branches.reduce((sum, branch) => sum + branch.height + GAP, -GAP);
    return { stack, branches, own, below, height: Math.max(own, below) };
  }

  function place({ stack, branches, own, below, height }, x, top) {
    let y = top + (height - own) / 2;
    for (const index of stack) {
      boxes.set(index, { x, y, width: WIDTH, height: heightOf(nodes[index]) });
      y += heightOf(nodes[index]) + 2;
    }
    y = top + (height - below) / 2;
    for (const branch of branches) {
      place(branch, x + COLUMN, y);
      edges.push([branch.stack[0], elbow(boxes.get(stack.at(-1)), boxes.get(branch.stack[0]))]);
      y += branch.height + GAP;
    }
  }

  place(measure(0), 0, 0);
  return { boxes, edges, extent: extentOf(boxes) };
}

function extentOf(boxes) {
  const furthest = (edge) => [...boxes.values()].reduce((most, box) => Math.max(most, edge(box)), 0);
  return [0, 0, furthest(({ x, width }) => x + width), furthest(({ y, height }) => y + height)];
}

function elbow(from, to) {
  const [x, y, endY] = [from.x + WIDTH, from.y + from.height / 2, to.y + to.height / 2];
  const middle = (x + to.x) / 2;
  const bend = Math.min(7, Math.abs(endY - y) / 2);
  const down = Math.sign(endY - y) * bend;
  return `M${x} ${y}H${middle - bend}q${bend} 0 ${bend} ${down}V${endY - down}q0 ${down} ${bend} ${down}H${to.x}`;
}
