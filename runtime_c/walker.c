/* A node at which a search was free to go either way. */
typedef struct {
  uint$INDEX_t node, level;
  bool value;
} bzrc_fork_$EDGE_$INDEX;

/* Searches a decision diagram for a path to its true leaf, depth first and preferring true.
   Nodes are numbered from the root, and ends[level] is the first one past a level. A node has an edge for false
   and one for true: 0 and 1 are the leaves, and d + 1 is the node d further on.
   The path follows the signals, except on the `count` levels listed in `open`. Those are set from the path, and are
   true where it skips them. No node is entered twice, so the time is at most linear in the diagram.
   `is_open` and `seen` must come cleared. */
BZRC_UNUSED static bool bzrc_search_$EDGE_$INDEX(const uint$EDGE_t *edges, const uint$INDEX_t *ends,
    const uint$INDEX_t *open, uint$INDEX_t count, bool *signals, bool *is_open, uint8_t *seen,
    bzrc_fork_$EDGE_$INDEX *forks) {
  uint$INDEX_t node = 0, level = 0, depth = 0, i;
  uint$EDGE_t edge;
  for (i = 0; i < count; i++) {
    is_open[BZRC_READ$INDEX(open[i])] = true;
  }
  do {
    edge = 0;
    if (!(seen[node / 8] >> node % 8 & 1)) {
      seen[node / 8] |= (uint8_t)(1 << node % 8);
      while (node >= BZRC_READ$INDEX(ends[level])) {
        level++;
      }
      if (is_open[level]) {
        forks[depth].node = node;
        forks[depth].level = level;
        forks[depth++].value = true;
      }
      edge = BZRC_READ$EDGE(edges[2u * node + (is_open[level] || signals[level])]);
    }
    while (edge == 0) {
      if (depth == 0) {
        return false;
      } else if (forks[depth - 1].value) {
        forks[depth - 1].value = false;
        node = forks[depth - 1].node;
        level = forks[depth - 1].level;
        edge = BZRC_READ$EDGE(edges[2u * node]);
      } else {
        depth--;
      }
    }
    node = (uint$INDEX_t)(node + edge - 1);
  } while (edge != 1);
  for (i = 0; i < count; i++) {
    signals[BZRC_READ$INDEX(open[i])] = true;
  }
  for (i = 0; i < depth; i++) {
    signals[forks[i].level] = forks[i].value;
  }
  return true;
}
