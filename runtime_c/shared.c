/* Marks a function of another module, of which several files may hold the same copy. Under MinGW other files cannot
   call a weak function, so each gets a section that the linker keeps once, as inline functions of C++ do. */
#if defined(BZRC_SHARED)
#define BZRC_SHARED_AS(name) BZRC_SHARED
#elif defined(__GNUC__) && !defined(__clang__) && (defined(_WIN32) || defined(__CYGWIN__))
#define BZRC_SHARED_AS(name) \
  __asm__(".section .text$" name ",\"x\"\n.linkonce discard\n.text"); __attribute__((section(".text$" name)))
#elif defined(__GNUC__)
#define BZRC_SHARED_AS(name) __attribute__((weak))
#else
#define BZRC_SHARED_AS(name)
#endif
