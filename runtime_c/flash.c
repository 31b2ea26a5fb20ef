#if defined(__AVR_HAVE_ELPM__)
typedef uint_farptr_t bzrc_flash$BITS;
#else
typedef const uint$BITS_t *bzrc_flash$BITS;
#endif

BZRC_INLINE uint$BITS_t bzrc_entry$BITS(bzrc_flash$BITS table, size_t at) {
#if defined(__AVR_HAVE_ELPM__)
  uint_farptr_t offset = at;
  return pgm_read_$UNIT_far(table + (offset * sizeof(uint$BITS_t)));
#elif defined(__AVR__)
  return pgm_read_$UNIT(&table[at]);
#else
  return table[at];
#endif
}
