import { descendants, listOf, type TreeNode } from '../query/sql/json-tree';

const FUNCTIONS =
  /^(now|today|ago|(get_)?current_\w+|transaction_timestamp|random|(gen_random_)?uuid(v\d)?|reservoir_quantile)$/;
/** Without parentheses these are still functions. */
const KEYWORDS = /^(current_(date|time|timestamp)|localtime(stamp)?)$/;

/** What lets a statement's result change while its tables do not, if anything does. */
export function volatilePart(query: TreeNode): string | undefined {
  for (const node of descendants(query)) {
    if (node.sample) return 'a sample';
    const name = String(node.function_name ?? node.column_names).toLowerCase();
    if (!node.function_name && KEYWORDS.test(name)) return name;
    if (node.function_name && (FUNCTIONS.test(name) || (name === 'age' && listOf(node.children).length < 2)))
      return `${name}()`;
  }
  return undefined;
}
