//! The names that C, C++ and their libraries have taken, and how a user's name avoids them.

use std::sync::LazyLock;

use rustc_hash::FxHashSet;

use crate::back::object::mangle;

type Words = LazyLock<FxHashSet<&'static str>>;

/// Keywords up to C23, and macros without arguments. Macros in capitals are left to [`member`].
static C: Words = LazyLock::new(|| {
    words(
        "alignas alignof asm auto bool break case char const constexpr continue default do double else enum extern \
         false float for goto if inline int long nullptr register restrict return short signed sizeof static \
         static_assert struct switch thread_local true typedef typeof typeof_unqual union unsigned void volatile while \
         complex errno imaginary math_errhandling noreturn stderr stdin stdout \
         i386 linux mips sparc sun unix sa_handler sa_sigaction si_addr si_pid si_status si_uid si_value \
         st_atime st_ctime st_mtime",
    )
});

static CPP: Words = LazyLock::new(|| {
    words(
        "and and_eq bitand bitor catch char16_t char32_t char8_t class co_await co_return co_yield compl concept \
         const_cast consteval constinit decltype delete dynamic_cast explicit export friend mutable namespace new \
         noexcept not not_eq operator or or_eq private protected public reinterpret_cast requires static_cast \
         template this throw try typeid typename using virtual wchar_t xor xor_eq",
    )
});

/// What the body of a function mentions. On AVR `sinf` is a macro for `sin`, and so on.
static USED: Words = LazyLock::new(|| {
    words(
        "_out self main memcmp memcpy uint8_t uint16_t uint32_t \
         acos acosf asin asinf atan atanf ceil ceilf cos cosf floor floorf sin sinf tan tanf \
         atan2 exp fabs fabsf log pow round roundf sqrt sqrtf",
    )
});

/// Headers of C, and the common ones of POSIX and of its implementations.
static HEADERS: Words = LazyLock::new(|| {
    words(
        "alloca assert complex ctype dirent endian errno fcntl features fenv float inttypes iso646 limits locale \
         malloc math memory poll pthread sched search semaphore setjmp signal stdalign stdarg stdatomic stdbool \
         stddef stdint stdio stdlib stdnoreturn string strings termios tgmath threads time uchar unistd wchar wctype",
    )
});

fn words(list: &'static str) -> FxHashSet<&'static str> {
    list.split(' ').collect()
}

/// The name as a member of a structure. Globals and most macros start with a capital, so it does not.
pub fn member(name: &str) -> String {
    let name = mangle(name);
    match name.as_bytes() {
        [] => "v".into(),
        [b'A'..=b'Z' | b'0'..=b'9', ..] | [b'_', b'A'..=b'Z' | b'_', ..] => format!("v_{name}"),
        _ if name.starts_with("bzrc_") => format!("v_{name}"),
        _ if C.contains(&*name) => name + "_",
        _ => name,
    }
}

/// The name as a variable or a parameter.
pub fn variable(name: &str) -> String {
    let name = member(name);
    if is_cpp_keyword(&name) || USED.contains(&*name) { name + "_" } else { name }
}

/// Whether no variable and no member can have this name.
pub fn is_keyword(name: &str) -> bool {
    C.contains(name)
}

pub fn is_cpp_keyword(name: &str) -> bool {
    CPP.contains(name)
}

pub fn is_system_header(stem: &str) -> bool {
    HEADERS.contains(stem)
}
