/* Where a node's edge for `value` leads: 0 and 1 are the leaves, and d + 1 is the node d further on. The edges come in
   pages of $PAGE nodes, since a small processor has no larger arrays. */
BZRC_INLINE uint$EDGE_t bzrc_edge_$EDGE_$INDEX(const bzrc_flash$EDGE *pages, uint$INDEX_t node, bool value) {
  size_t rank = node;
  return bzrc_entry$EDGE(pages[rank / $PAGEu], (2u * (rank % $PAGEu)) + (value ? 1u : 0u));
}

/* Searches a decision diagram for a path to its true leaf, depth first and preferring true.
   Nodes are numbered from the root, and ends[level] is the first one past a level.
   The path follows the signals, except on the levels listed in `chosen` from `first` to `count`, which are open. If
   there is a path those are set from it, and are true where it skips them. No node is entered twice.
   `marks` must come cleared. It holds three sets: the open levels, those where true has failed, and the nodes seen.
   The first two take `width` bytes each. `forks` has room for a node of each open level. */
BZRC_UNUSED static bool bzrc_search_$EDGE_$INDEX(const bzrc_flash$EDGE *pages, bzrc_flash$INDEX ends,
    bzrc_flash$INDEX chosen, size_t first, size_t count, uint8_t *signals, uint8_t *marks, size_t width,
    uint$INDEX_t *forks) {
  uint8_t *failed = &marks[width];
  uint8_t *seen = &failed[width];
  uint$INDEX_t node = 0u;
  uint$EDGE_t edge = 1u;
  size_t level = 0u;
  size_t depth = 0u;
  size_t i;
  for (i = first; i < count; i++) {
    bzrc_set_bit(marks, bzrc_entry$INDEX(chosen, i), true);
  }
  do {
    node = (uint$INDEX_t)((node + edge) - 1u);
    edge = 0u;
    if (!bzrc_bit(seen, node)) {
      bool is_open;
      bzrc_set_bit(seen, node, true);
      while (node >= bzrc_entry$INDEX(ends, level)) {
        level++;
      }
      is_open = bzrc_bit(marks, level);
      if (is_open) {
        forks[depth] = node;
        depth++;
      }
      edge = bzrc_edge_$EDGE_$INDEX(pages, node, is_open || bzrc_bit(signals, level));
    }
    while ((edge == 0u) && (depth > 0u)) {
      bool is_spent;
      node = forks[depth - 1u];
      while ((level > 0u) && (node < bzrc_entry$INDEX(ends, level - 1u))) {
        level--;
      }
      is_spent = bzrc_bit(failed, level);
      bzrc_set_bit(failed, level, !is_spent);
      if (is_spent) {
        depth--;
      } else {
        edge = bzrc_edge_$EDGE_$INDEX(pages, node, false);
      }
    }
  } while (edge > 1u);
  if (edge == 1u) {
    for (i = 0u; i < width; i++) {
      unsigned open_levels = marks[i];
      unsigned byte = (signals[i] | open_levels) ^ failed[i];
      signals[i] = (uint8_t)byte;
    }
  }
  return edge == 1u;
}
