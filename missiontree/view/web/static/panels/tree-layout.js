// A tidy layout from left to right. A decorator sits on top of its child, so only composites use up a column.

export const WIDTH = 164;
const COLUMN = WIDTH + 30;
const GAP = 8;
const heightOf = (node) => (node.role === "decorator" ? 24 : 38);

/** Boxes by node index, edges as [parent, child], and the extent. Nothing below a folded node is placed. */
export function layOut(nodes, isFolded) {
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
      boxes.set(index, { x, y, height: heightOf(nodes[index]) });
      y += heightOf(nodes[index]) + 2;
    }
    y = top + (height - below) / 2;
    for (const branch of branches) {
      edges.push([stack.at(-1), branch.stack[0]]);
      place(branch, x + COLUMN, y);
      y += branch.height + GAP;
    }
  }

  const root = measure(0);
  place(root, 0, 0);
  const right = [...boxes.values()].reduce((most, { x }) => Math.max(most, x), 0) + WIDTH;
  return { boxes, edges, extent: [0, 0, right, root.height] };
}

export function edgePath(from, to) {
  const [x, y, endY] = [from.x + WIDTH, from.y + from.height / 2, to.y + to.height / 2];
  const middle = (x + to.x) / 2;
  const bend = Math.min(7, Math.abs(endY - y) / 2);
  const down = Math.sign(endY - y) * bend;
  return `M${x} ${y}H${middle - bend}q${bend} 0 ${bend} ${down}V${endY - down}q0 ${down} ${bend} ${down}H${to.x}`;
}
