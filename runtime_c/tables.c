/* The tables of controllers stay in program memory where that is a separate address space. With more than 64 KB of
   it they are read through long addresses, and lie with the code: the first 64 KB are kept for what needs them. */
#if defined(__AVR_HAVE_ELPM__)
#define BZRC_FLASH __attribute__((section(".text.bzrc_tables"), aligned(2)))
#define BZRC_ADDRESS(table) pgm_get_far_address(table)
#elif defined(__AVR__)
#define BZRC_FLASH PROGMEM
#define BZRC_ADDRESS(table) (table)
#else
#define BZRC_FLASH
#define BZRC_ADDRESS(table) (table)
#endif

/* Sets of levels and of nodes take a bit for each. */
BZRC_INLINE uint8_t bzrc_byte(bool b0, bool b1, bool b2, bool b3, bool b4, bool b5, bool b6, bool b7) {
  uint8_t byte = 0u;
  if (b0) { byte |= 1u; }
  if (b1) { byte |= 2u; }
  if (b2) { byte |= 4u; }
  if (b3) { byte |= 8u; }
  if (b4) { byte |= 16u; }
  if (b5) { byte |= 32u; }
  if (b6) { byte |= 64u; }
  if (b7) { byte |= 128u; }
  return byte;
}

BZRC_INLINE bool bzrc_bit(const uint8_t *bits, size_t at) {
  unsigned byte = bits[at / 8u];
  return ((byte >> (at % 8u)) & 1u) != 0u;
}

BZRC_INLINE void bzrc_set_bit(uint8_t *bits, size_t at, bool value) {
  unsigned one = 1u;
  uint8_t rank = (uint8_t)(at % 8u);
  unsigned mask = one << rank;
  unsigned byte = value ? (bits[at / 8u] | mask) : (bits[at / 8u] & ~mask);
  bits[at / 8u] = (uint8_t)byte;
}
