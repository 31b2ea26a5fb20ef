//! What the back ends share to turn Heptagon's names into distinct identifiers.

use std::fmt::Write;

use rustc_hash::FxHashMap;

/// Spells a name with letters, digits and underscores, as heptc does: `x'` is `x_prime`, and `+` is `lex43_`.
pub fn mangle(name: &str) -> String {
    let mut identifier = String::with_capacity(name.len());
    for character in name.chars() {
        match character {
            'a'..='z' | 'A'..='Z' | '0'..='9' | '_' => identifier.push(character),
            '\'' => identifier.push_str("_prime"),
            _ => drop(write!(identifier, "lex{}_", u32::from(character))),
        }
    }
    identifier
}

/// The label of an instance without its number or its index: `job` for `job#2[0]`.
pub fn stem(label: &str) -> &str {
    label.split(['#', '[']).next().filter(|stem| !stem.is_empty()).unwrap_or("call")
}

/// Sixteen hexadecimal digits (FNV-1a), for names on which separate compilations must agree.
pub fn fingerprint(text: &str) -> String {
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("{:016x}", text.bytes().fold(0xcbf2_9ce4_8422_2325, mix))
}

/// The identifiers of one scope.
#[derive(Clone, Default)]
pub struct Namespace {
    /// With the last number that was tried after each.
    taken: FxHashMap<String, usize>,
}

impl Namespace {
    pub fn contains(&self, name: &str) -> bool {
        self.taken.contains_key(name)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.taken.keys().map(|name| &**name)
    }

    /// `wanted`, followed by a number if it is taken.
    pub fn claim(&mut self, wanted: &str) -> String {
        self.claim_family(wanted, |name| vec![name.to_string()])
    }

    /// As [`Namespace::claim`], for a stem from which `family` derives several identifiers.
    pub fn claim_family(&mut self, wanted: &str, family: impl Fn(&str) -> Vec<String>) -> String {
        let mut stem = wanted.to_string();
        loop {
            let names = family(&stem);
            match names.iter().find(|name| self.taken.contains_key(*name)) {
                None => {
                    self.taken.extend(names.into_iter().map(|name| (name, 0)));
                    return stem;
                }
                Some(_) => {
                    let tried = self.taken.entry(family(wanted).swap_remove(0)).or_default();
                    *tried += 1;
                    stem = format!("{wanted}_{tried}");
                }
            }
        }
    }

    /// Names all of `written` at once. Those that `spell` leaves alone are served first, and so keep their names.
    pub fn claim_all(&mut self, written: &[&str], spell: impl Fn(&str) -> String) -> Vec<String> {
        let mut names: Vec<String> = written.iter().map(|name| spell(name)).collect();
        let (kept, changed): (Vec<usize>, Vec<usize>) = (0..names.len()).partition(|&at| names[at] == written[at]);
        kept.into_iter().chain(changed).for_each(|at| names[at] = self.claim(&names[at]));
        names
    }
}
