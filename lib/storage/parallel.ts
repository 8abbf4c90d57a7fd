/** Each item's result, in order, with at most `width` running or waiting to be taken. */
export async function* inOrder<T, R>(
  items: Iterable<T>,
  width: number,
  work: (item: T) => Promise<R>,
): AsyncGenerator<R> {
  const running: Promise<R>[] = [];
  for (const item of items) {
    const result = work(item);
    // A failure is raised when its turn comes; until then it must not count as unhandled.
    result.catch(() => {});
    running.push(result);
    if (running.length >= width) yield await (running.shift() as Promise<R>);
  }
  for (let next = running.shift(); next; next = running.shift()) yield await next;
}

/** `Promise.all` over `items`, at most `width` at a time. */
export async function mapParallel<T, R>(
  items: Iterable<T>,
  width: number,
  work: (item: T) => Promise<R>,
): Promise<R[]> {
  const results: R[] = [];
  for await (const result of inOrder(items, width, work)) results.push(result);
  return results;
}
