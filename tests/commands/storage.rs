//! Arrays and records share their storage where that changes no value.

use fastrand::Rng;

use crate::support::{Scratch, numbered};

#[test]
fn located_programs_copy_nothing() {
    let scratch = Scratch::with(&[("located.ept", include_str!("programs/located.ept"))]);
    scratch.all_agree("located", "", "0 1 2\n0 0 3\n1 3 0\n0 3 1\n1 -1 60\n0 2 2\n");
    let code = scratch.read("located_c/located.c");
    assert!(code.contains("Located__exchange_step(int i, int j, int before[50], Located__exchange_out *_out)"));
    let declares =
        |line: &str| line.starts_with("  int ") && line.contains("[50]") || line.starts_with("  Located__board ");
    assert!(!code.contains("memcpy") && !code.lines().any(declares), "{code}");
}

#[test]
fn huge_arrays_stay_off_the_stack_and_out_of_the_text() {
    let program = "const grey : int^2000^2000 = 5^2000^2000
        node main(i : int) returns (before, o : int)
        var frame, lit : int^2000^2000;
        let
          frame = grey fby [frame with [i][i] = i];
          before = frame[>i<][>i<];
          lit = [i^2000^2000 with [1][1] = 0];
          o = lit[>i<][>i<] + grey[>i<][0];
        tel";
    let scratch = Scratch::with(&[("video.ept", program)]);
    assert_eq!(scratch.c_agrees("video", "", "1\n2\n1\n"), "5 5\n5 7\n1 5\n");
    let code = scratch.read("video_c/video.c");
    assert!(!code.contains("memcpy") && code.len() + scratch.read("video_c/video_types.h").len() < 3000, "{code}");
}

const PRELUDE: &str = "
type way = Left | Middle | Right
type cell = { row : int^3; key : int }
const ramp : int^3 = [1, 2, 3]
fun put(i : int; t : int^3 at r) returns (u : int^3 at r) let u = [t with [i] = t[0] + i] tel
fun both(t : int^3 at r; w : int^3) returns (u : int^3 at r; k : int) let u = [t with [1] = w[2] + 1]; k = w[1] tel
fun turn(i : int; t : int^3) returns (u : int^3) let u = [t[1] + i, t[2], t[0]] tel
node lag(t : int^3) returns (old, new : int^3) let old = ramp fby t; new = [t with [0] = old[1]] tel
node total(x : int) returns (s : int) let s = x + (0 fby s) tel
fun scan(x, sum : int) returns (y, next : int) let y = sum; next = sum + x tel
";
const TYPES: [&str; 4] = ["int", "int^3", "int^3^2", "cell"];
const ZEROS: [&str; 4] = ["0", "ramp", "4^3^2", "{ row = 9^3; key = 8 }"];
const INT: usize = 0;
const ROW: usize = 1;
const GRID: usize = 2;
const CELL: usize = 3;

/// Writes nodes that update, select, delay and pass around a few arrays, with as much aliasing as it can.
struct Writer {
    random: Rng,
    /// What may be read so far, by type.
    known: [Vec<String>; 4],
}

impl Writer {
    fn condition(&mut self) -> &'static str {
        ["c", "d", "not c", "i < j"][self.random.usize(..4)]
    }

    fn expr(&mut self, ty: usize, depth: usize) -> String {
        if depth == 0 || self.random.usize(..4) == 0 {
            let known = &self.known[ty];
            return known[self.random.usize(..known.len()).max(self.random.usize(..known.len()))].clone();
        }
        let (choice, c) = (self.random.usize(..12), self.condition());
        let index = ["i", "j", "0", "1", "(if c then -2 else -1)", "(if d then 3 else 4)"][self.random.usize(..9) % 6];
        let mut e = |ty| self.expr(ty, depth - 1);
        let text = match (ty, choice) {
            (_, 0) => format!("if {c} then {} else {}", e(ty), e(ty)),
            (_, 1) => format!("merge c ({} when c) ({} whenot c)", e(ty), e(ty)),
            (_, 2) => format!("{} fby {}", e(ty), e(ty)),
            (INT, 3..=5) => format!("{}[>{index}<] + {}", e(ROW), e(INT)),
            (INT, 6..=8) => format!("{}.key", e(CELL)),
            (INT, 9) => format!("if {} = {} then 1 else 2", e(GRID), e(GRID)),
            (INT, _) => format!("{}.[{index}][j] default {}", e(GRID), e(INT)),
            (ROW, 3..=4) => format!("[{} with [{index}] = {}]", e(ROW), e(INT)),
            (ROW, 5) => format!("{}[>{index}<]", e(GRID)),
            (ROW, 6) => format!("{}[1..2] @ {}[0..0]", e(ROW), e(ROW)),
            (ROW, 7) => format!("{}.[{index}] default {}", e(GRID), e(ROW)),
            (ROW, 8) => format!("{}.row", e(CELL)),
            (ROW, 9) => format!("fold<<3>> turn({}, {})", e(ROW), e(ROW)),
            (ROW, 10) => format!("map<<3>> (+)({}, {})", e(ROW), e(ROW)),
            (ROW, _) => format!("map<<3>> total({})", e(ROW)),
            (GRID, 3..=5) => format!("[{} with [{index}] = {}]", e(GRID), e(ROW)),
            (GRID, 6..=8) => format!("[{} with [{index}][i] = {}]", e(GRID), e(INT)),
            (GRID, 9) => format!("map<<2>> turn([i, j], {})", e(GRID)),
            (GRID, _) => format!("[{}, {}]", e(ROW), e(ROW)),
            (_, 3..=5) => format!("{{ {} with .key = {} }}", e(CELL), e(INT)),
            (_, 6..=8) => format!("{{ {} with .row = {} }}", e(CELL), e(ROW)),
            _ => format!("{{ row = {}; key = {} }}", e(ROW), e(INT)),
        };
        format!("({text})")
    }

    fn node(&mut self, name: &str) -> String {
        self.known =
            [["i", "j"], ["ramp", "a"], ["(5^3^2)", "g"], ["k", "k"]].map(|names| names.map(String::from).to_vec());
        let types: Vec<usize> = (0..7).map(|_| [INT, ROW, ROW, ROW, ROW, GRID, CELL][self.random.usize(..7)]).collect();
        let (mut locals, mut body) = (String::new(), String::new());
        for (rank, &ty) in types.iter().enumerate() {
            locals += &format!("last v{rank} : {} = {}; ", TYPES[ty], ZEROS[ty]);
            if self.random.bool() {
                self.known[ty].push(format!("(last v{rank})"));
            }
        }
        for (rank, &ty) in types.iter().enumerate() {
            let (v, depth) = (format!("v{rank}"), self.random.usize(1..3));
            let (value, other) = (self.expr(ty, depth), self.expr(ty, 1));
            let located = format!("t{rank}, u{rank} : int^3 at r{rank}; s{rank} : int; ");
            let start = format!("init<<r{rank}>> t{rank} = [{value} with [2] = j]; {v} = u{rank};");
            let (declared, equations) = match (ty, self.random.usize(..10)) {
                (_, 0..=1) => (
                    String::new(),
                    format!("switch w | Left do {v} = {value} | Middle do | Right do {v} = {other} end"),
                ),
                (_, 2) => (String::new(), format!("reset {v} = {value} every d")),
                (ROW, 3) => (format!("t{rank} : int^3; "), format!("({v}, t{rank}) = lag({value})")),
                (ROW, 4) => (located, format!("{start} (u{rank}, s{rank}) = both(t{rank}, {other})")),
                (ROW, 5) => (located, format!("{start} s{rank} = 0; u{rank} = fold<<3>> put({other}, t{rank})")),
                (ROW, 6) => (format!("s{rank} : int; "), format!("({v}, s{rank}) = mapfold<<3>> scan({value}, i)")),
                _ => (String::new(), format!("{v} = {value}")),
            };
            locals += &declared;
            body += &format!("  {equations};\n");
            self.known[ty].push(v);
        }
        let outputs =
            format!("({}, {}, {}, {})", self.expr(ROW, 1), self.expr(ROW, 0), self.expr(GRID, 0), self.expr(INT, 2));
        format!(
            "node {name}({INPUTS}) returns (x, y : int^3; z : int^3^2; n : int)\nvar {locals}\nlet\n{body}  (x, y, z, n) = {outputs};\ntel\n"
        )
    }
}

const INPUTS: &str = "c, d : bool; w : way; i, j : int; a : int^3; g : int^3^2; k : cell";

/// `BZRC_SEEDS=100` tries more programs.
#[test]
fn random_array_programs_keep_their_meaning() {
    const NODES: usize = 40;
    for seed in 0..std::env::var("BZRC_SEEDS").map_or(1, |seeds| seeds.parse().unwrap()) {
        let mut writer = Writer { random: Rng::with_seed(seed), known: Default::default() };
        let nodes = numbered(NODES, "", |k| writer.node(&format!("f{k}")));
        let outputs = numbered(NODES, "; ", |k| format!("x{k}, y{k} : int^3; z{k} : int^3^2; n{k} : int"));
        let calls = numbered(NODES, "\n", |k| format!("(x{k}, y{k}, z{k}, n{k}) = f{k}(c, d, w, i, j, a, g, k);"));
        let program = format!("{PRELUDE}{nodes}node main({INPUTS}) returns ({outputs}) let {calls} tel");
        let random = &mut writer.random;
        let inputs = numbered(30, "", |_| {
            let head = format!(
                "{} {} {}",
                random.bool(),
                random.usize(..4) == 0,
                ["Left", "Middle", "Right"][random.usize(..3)]
            );
            format!(
                "{head} {} {} {}\n",
                random.i32(-1..4),
                random.i32(-1..4),
                numbered(13, " ", |_| random.i32(0..100).to_string())
            )
        });
        eprintln!("seed {seed}");
        Scratch::with(&[("arrays.ept", &program)]).all_agree("arrays", "", &inputs);
    }
}
