/** An object in one of DuckDB's JSON trees: a parsed statement or a plan. */
export interface TreeNode {
  readonly [key: string]: unknown;
  readonly type?: unknown;
}

export function isNode(value: unknown): value is TreeNode {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The objects directly inside a node, each with the key that it lies under. */
export function childrenOf(node: TreeNode): [key: string, child: TreeNode][] {
  return Object.entries(node).flatMap(([key, value]) =>
    [value]
      .flat(Number.POSITIVE_INFINITY)
      .filter(isNode)
      .map((child): [string, TreeNode] => [key, child]),
  );
}

/** A node and every object below it. */
export function descendants(root: TreeNode): TreeNode[] {
  const nodes = [root];
  for (const node of nodes) for (const [, child] of childrenOf(node)) nodes.push(child);
  return nodes;
}

export function listOf(value: unknown): readonly TreeNode[] {
  return (value ?? []) as TreeNode[];
}
