/** A sentence with the nearest of the names, or else with all of them after `otherwise`. */
export function suggest(typed: string, names: readonly string[], otherwise = 'Its options are'): string {
  // A final "y" counts as "ie", so that "retry" is near to "retries".
  const plain = (text: string): string => text.slice(0, 99).toLowerCase().replace(/y$/, 'ie');
  const distance = (name: string): number => editDistance(plain(typed), plain(name));
  const [nearest] = [...names].sort((a, b) => distance(a) - distance(b));
  return nearest && distance(nearest) <= Math.min(3, Math.ceil(nearest.length / 2))
    ? `Did you mean "${nearest}"?`
    : `${otherwise} ${names.join(', ') || 'none'}.`;
}

export function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (const letter of a) {
    const above = row;
    let left = Infinity;
    row = above.map((up, index) => {
      left = Math.min(up + 1, left + 1, (above[index - 1] ?? Infinity) + (letter === b[index - 1] ? 0 : 1));
      return left;
    });
  }
  return row[b.length] as number;
}
