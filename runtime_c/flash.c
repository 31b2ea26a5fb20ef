/* The tables of controllers stay in program memory where that is a separate address space. */
#ifdef __AVR__
#include <avr/pgmspace.h>
#define BZRC_FLASH PROGMEM
#define BZRC_READ8(entry) pgm_read_byte(&(entry))
#define BZRC_READ16(entry) pgm_read_word(&(entry))
#define BZRC_READ32(entry) pgm_read_dword(&(entry))
#else
#define BZRC_FLASH
#define BZRC_READ8(entry) (entry)
#define BZRC_READ16(entry) (entry)
#define BZRC_READ32(entry) (entry)
#endif
