//! Random modules that are well typed, have no instantaneous loop and share no variable. Many are not constructive.

use fastrand::Rng;

pub const INTERFACE: &str = "input A, B, C, N : integer; output X, Y, Z, V : combine integer with +;";
pub const OUTPUTS: [&str; 4] = ["X", "Y", "Z", "V"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flavour {
    /// No data and no count, so the analysis of cycles is exact.
    Pure,
    Data,
    HigherOrder,
}

#[derive(Clone, Default)]
struct Scope {
    pure: Vec<String>,
    valued: Vec<String>,
    written: Vec<String>,
    read: Vec<String>,
    traps: Vec<String>,
    carriers: Vec<String>,
}

pub struct Generator {
    random: Rng,
    flavour: Flavour,
    name: String,
    fresh: usize,
    helpers: String,
}

/// The module `name`, and those that it runs.
pub fn module(name: &str, seed: u64, flavour: Flavour) -> String {
    let mut generator =
        Generator { random: Rng::with_seed(seed), flavour, name: name.into(), fresh: 0, helpers: String::new() };
    let scope = Scope { pure: ["X", "Y", "Z"].map(String::from).into(), valued: vec!["V".into()], ..Scope::default() };
    let body = if seed.is_multiple_of(8) { generator.statement(5, &scope) } else { generator.repeated(5, &scope) };
    format!("module {name}:\n{INTERFACE}\n{body}\nend module\n{}", generator.helpers)
}

pub fn inputs(random: &mut Rng) -> Vec<String> {
    let pure = ["A", "B", "C"].into_iter().filter(|_| random.u8(..5) < 2).map(String::from).collect::<Vec<_>>();
    pure.into_iter().chain(random.bool().then(|| format!("N({})", random.i32(-2..5)))).collect()
}

impl Generator {
    fn fresh(&mut self, stem: &str) -> String {
        self.fresh += 1;
        format!("{stem}{}", self.fresh)
    }

    /// Mostly one of the last, which are the innermost.
    fn pick(&mut self, names: &[String]) -> String {
        names[self.random.usize(..names.len()).max(self.random.usize(..names.len()))].clone()
    }

    fn event(&mut self, scope: &Scope) -> String {
        match self.random.u8(..16) {
            0..6 => ["A", "B", "C", "N"][self.random.usize(..4)].into(),
            6..10 => self.pick(&scope.pure),
            10 | 11 => format!("pre({})", self.pick(&scope.pure)),
            12 => format!("[not {}]", self.event(scope)),
            13 => format!("[{} and {}]", self.event(scope), self.event(scope)),
            14 => format!("[{} or {}]", self.event(scope), self.event(scope)),
            _ => "tick".into(),
        }
    }

    fn delay(&mut self, scope: &Scope, may_be_immediate: bool) -> String {
        match self.random.u8(..6) {
            0 if may_be_immediate => format!("immediate {}", self.event(scope)),
            1 if self.flavour != Flavour::Pure => format!("({} mod 4) {}", self.number(scope), self.event(scope)),
            _ => self.event(scope),
        }
    }

    fn number(&mut self, scope: &Scope) -> String {
        match self.random.u8(..10) {
            0..3 if !scope.read.is_empty() => self.pick(&scope.read),
            3 => "?N".into(),
            4 if scope.valued.len() > 1 => format!("?{}", self.pick(&scope.valued)),
            5 => format!("pre(?{})", self.pick(&scope.valued)),
            6 | 7 => format!(
                "({} {} {})",
                self.number(scope),
                ["+", "-", "*", "/"][self.random.usize(..4)],
                self.number(scope)
            ),
            _ => self.random.u8(..6).to_string(),
        }
    }

    fn leaf(&mut self, scope: &Scope) -> String {
        let has_data = self.flavour != Flavour::Pure;
        match self.random.u8(..14) {
            0 | 1 if !scope.traps.is_empty() => format!("exit {}", self.pick(&scope.traps)),
            2 | 3 if has_data => format!("emit {}({})", self.pick(&scope.valued), self.number(scope)),
            4 | 5 if !scope.written.is_empty() => format!("{} := {}", self.pick(&scope.written), self.number(scope)),
            6 => format!("await {}", self.delay(scope, true)),
            7 if !scope.carriers.is_empty() => {
                format!("run (?{})(A, {})", self.pick(&scope.carriers), self.pick(&scope.pure))
            }
            8 if self.random.bool() => format!("sustain {}", self.pick(&scope.pure)),
            9..11 => "pause".into(),
            _ => format!("emit {}", self.pick(&scope.pure)),
        }
    }

    /// A statement that does not terminate in its first instant.
    fn slow(&mut self, depth: u32, scope: &Scope) -> String {
        match self.random.u8(..4) {
            0 => format!("pause; {}", self.statement(depth, scope)),
            1 => format!("{}; pause", self.statement(depth, scope)),
            2 => format!("[{} || pause]", self.statement(depth, scope)),
            _ => {
                let (signal, mut inner) = (self.fresh("S"), scope.clone());
                inner.pure.push(signal.clone());
                format!(
                    "signal {signal} in {}; pause; emit {signal}; {} end",
                    self.statement(depth, &inner),
                    self.leaf(&inner)
                )
            }
        }
    }

    fn repeated(&mut self, depth: u32, scope: &Scope) -> String {
        format!("loop {} end", self.slow(depth, scope))
    }

    fn statement(&mut self, depth: u32, scope: &Scope) -> String {
        let Some(depth) = depth.checked_sub(1).filter(|_| self.random.u8(..8) > 0) else { return self.leaf(scope) };
        let (has_data, mut inner) = (self.flavour != Flavour::Pure, scope.clone());
        let weak = if self.random.u8(..3) == 0 { "weak " } else { "" };
        match self.random.u8(..24) {
            0..3 => {
                inner.written.clear();
                let first = Scope {
                    read: scope.read.iter().filter(|it| !scope.written.contains(it)).cloned().collect(),
                    ..inner
                };
                format!("[{}\n|| {}]", self.statement(depth, &first), self.statement(depth, scope))
            }
            3 | 4 => format!(
                "present {} then {} else {} end",
                self.event(scope),
                self.statement(depth, scope),
                self.statement(depth, scope)
            ),
            5 if has_data => {
                let test = format!("{} < {}", self.number(scope), self.number(scope));
                format!("if {test} then {} else {} end", self.statement(depth, scope), self.statement(depth, scope))
            }
            6 => self.repeated(depth, scope),
            7 => format!("[{weak}abort {} when {}]", self.statement(depth, scope), self.delay(scope, true)),
            8 => {
                let body = self.statement(depth, scope);
                let cases = [(); 2]
                    .map(|()| format!("case {} do {}", self.delay(scope, true), self.statement(depth / 2, scope)));
                format!("{weak}abort {body} when {} end", cases.join(" "))
            }
            9 => {
                let immediate = if self.random.bool() { "immediate " } else { "" };
                format!("[suspend {} when {immediate}{}]", self.statement(depth, scope), self.event(scope))
            }
            10 => format!("[loop {} each {}]", self.statement(depth, scope), self.delay(scope, false)),
            11 => format!("every {} do {} end", self.delay(scope, true), self.statement(depth, scope)),
            12 | 13 => {
                let trap = self.fresh("T");
                inner.traps.push(trap.clone());
                let handler =
                    if self.random.bool() { format!("handle {trap} do {}", self.leaf(scope)) } else { String::new() };
                format!("trap {trap} in {} {handler} end", self.statement(depth, &inner))
            }
            14 | 15 => {
                let signal = self.fresh("S");
                let is_valued = has_data && self.random.bool();
                let ty = if is_valued {
                    format!(":= {} : combine integer with +", self.number(scope))
                } else {
                    String::new()
                };
                if is_valued { &mut inner.valued } else { &mut inner.pure }.push(signal.clone());
                format!("signal {signal} {ty} in {} end", self.statement(depth + 1, &inner))
            }
            16 | 17 if has_data => {
                let variable = self.fresh("v");
                inner.written.push(variable.clone());
                inner.read.push(variable.clone());
                format!(
                    "var {variable} := {} : integer in {} end",
                    self.number(scope),
                    self.statement(depth + 1, &inner)
                )
            }
            18 if has_data => format!("repeat {} mod 4 times {} end", self.number(scope), self.slow(depth, scope)),
            19 => self.run(depth, scope),
            20 | 21 if self.flavour == Flavour::HigherOrder => self.carrier(depth, scope),
            _ => format!("{};\n{}", self.statement(depth, scope), self.statement(depth, scope)),
        }
    }

    fn run(&mut self, depth: u32, scope: &Scope) -> String {
        let name = self.fresh(&format!("{}_helper", self.name));
        let inner =
            Scope { pure: ["X", "Y", "Z"].map(String::from).into(), valued: vec!["V".into()], ..Scope::default() };
        let body = self.statement(depth, &inner);
        self.helpers += &format!("module {name}:\n{INTERFACE}\n{body}\nend module\n");
        format!("run {name} [signal {} / Z, {} / V]", self.pick(&scope.pure), self.pick(&scope.valued))
    }

    /// Two closures, and a signal that carries one and then the other.
    fn carrier(&mut self, depth: u32, scope: &Scope) -> String {
        let (carrier, names) = (self.fresh("M"), [self.fresh("K"), self.fresh("K")]);
        let mut within = Scope { pure: scope.pure.clone(), valued: scope.valued.clone(), ..Scope::default() };
        within.pure.push("O".into());
        let modules = names.each_ref().map(|name| {
            let first = ["nothing", "emit O", "present I then emit O end"][self.random.usize(..3)];
            format!(
                "module {name}(I : sig, O : sig) {first}; await I; {} end module",
                self.statement(depth / 2, &within)
            )
        });
        let mut inner = scope.clone();
        inner.carriers.extend([carrier.clone()]);
        let (user, [first, second]) = (self.statement(depth, &inner), names);
        let runs = format!("run (?{carrier})(B, {})", self.pick(&scope.pure));
        format!(
            "[{}\nsignal {carrier} := {first} : mod(input sig, immediate sig) in \
             [await C; {carrier} := {second} || {user}; {runs}] end]",
            modules.join("\n")
        )
    }
}
