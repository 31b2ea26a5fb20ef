//! A scratch folder in which to run bzrc and the compilers of its targets.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub const BZRC: &str = env!("CARGO_BIN_EXE_bzrc");
pub const STRICT: &str = "gcc -std=c99 -pedantic -Wall -Wextra -Werror";
const SANITISED: &str = "-fsanitize=undefined,address -fno-sanitize-recover=all";

pub struct Scratch(tempfile::TempDir);

pub struct Answer {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

/// Compares `text` with the snapshot `tests/FOLDER/NAME.snap`.
pub fn assert_snapshot(folder: &str, name: &str, text: &str) {
    let folder = format!("../{folder}");
    insta::with_settings!({ snapshot_path => folder, prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, text);
    });
}

/// The files with this extension in a folder of the repository, and not below it.
pub fn files_in(folder: impl AsRef<Path>, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    let mut found: Vec<_> = paths.filter(|path| path.extension().is_some_and(|own| own == extension)).collect();
    assert!(!found.is_empty());
    found.sort();
    found
}

/// Whether an optional tool is installed. In CI it must be.
pub fn has(tool: &str) -> bool {
    let found = Command::new(tool).arg("--version").output().is_ok();
    assert!(found || std::env::var_os("CI").is_none(), "CI needs {tool}");
    if !found {
        eprintln!("skipped: {tool} is not installed");
    }
    found
}

fn link(path: &Path) {
    #[cfg(unix)]
    std::os::unix::fs::symlink(BZRC, path).unwrap();
    #[cfg(not(unix))]
    fs::copy(BZRC, path).unwrap();
}

impl Scratch {
    pub fn with(files: &[(&str, &str)]) -> Scratch {
        let scratch = Scratch(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| scratch.write(name, text));
        scratch
    }

    /// A copy of a folder of the repository.
    pub fn copy_of(folder: &str) -> Scratch {
        let scratch = Scratch::with(&[]);
        scratch.sh(&format!("cp -R '{}/{folder}/.' .", env!("CARGO_MANIFEST_DIR")));
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// A shell command, for which `bzrc` and a link named `heptc` are on the path.
    pub fn command(&self, command: &str) -> Command {
        let bin = self.path(".bin");
        if fs::create_dir(&bin).is_ok() {
            for name in ["bzrc", "heptc"] {
                link(&bin.join(name).with_extension(std::env::consts::EXE_EXTENSION));
            }
        }
        let (mut shell, path) = (Command::new("sh"), std::env::var_os("PATH").unwrap());
        shell
            .args(["-ec", command])
            .current_dir(self.0.path())
            .env("PATH", std::env::join_paths([bin].into_iter().chain(std::env::split_paths(&path))).unwrap())
            .env("XDG_CACHE_HOME", self.path(".cache"));
        shell
    }

    pub fn attempt(&self, command: &str) -> Output {
        self.command(command).output().unwrap()
    }

    pub fn answer(&self, command: &str) -> Answer {
        let output = self.attempt(command);
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Answer { status: output.status.code().unwrap(), stdout, stderr }
    }

    /// The standard output of a command that must succeed.
    #[track_caller]
    pub fn sh(&self, command: &str) -> String {
        let output = self.attempt(command);
        let errors: String = String::from_utf8_lossy(&output.stderr).chars().take(4000).collect();
        assert!(output.status.success(), "{command}\n{errors}");
        String::from_utf8(output.stdout).unwrap()
    }

    /// The standard error of a command that must end with `status`.
    #[track_caller]
    pub fn fails(&self, status: i32, command: &str) -> String {
        let output = self.attempt(command);
        let errors = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(output.status.code(), Some(status), "{command}\n{errors}");
        errors
    }

    /// Checks that the C of the node `main` of `STEM.ept`, sanitised and optimised, prints what the interpreter does.
    /// Returns that text.
    #[track_caller]
    pub fn c_agrees(&self, stem: &str, options: &str, inputs: &str) -> String {
        let expected = self.interpret(stem, options, inputs);
        self.sh(&format!("bzrc synth '{stem}.ept' --sim main --emit c {options}"));
        self.sh(&format!("{STRICT} -c '{stem}_c/{stem}.c' -o unoptimised.o"));
        for flags in [SANITISED, "-O2"] {
            self.sh(&format!("{STRICT} {flags} '{stem}_c'/*.c -lm -o sim"));
            same(&self.sh(&format!("./sim {} < inputs", inputs.lines().count())), &expected, flags);
        }
        expected
    }

    /// As [`Scratch::c_agrees`], for Java.
    #[track_caller]
    pub fn java_agrees(&self, stem: &str, options: &str, inputs: &str) {
        if !has("javac") {
            return;
        }
        let expected = self.interpret(stem, options, inputs);
        self.sh(&format!("bzrc synth '{stem}.ept' --sim main --emit java {options}"));
        self.sh(&format!("javac -J-XX:TieredStopAtLevel=1 -Xlint:all,-cast -Werror -d classes '{stem}_java'/*/*.java"));
        let class = self.sh(&format!("cd '{stem}_java'; grep -l 'void main(' */*.java"));
        let class = class.trim().replace(".java", "").replace('/', ".");
        same(&self.sh(&format!("java -cp classes {class} {} < inputs", inputs.lines().count())), &expected, "Java");
    }

    #[track_caller]
    pub fn all_agree(&self, stem: &str, options: &str, inputs: &str) -> String {
        self.java_agrees(stem, options, inputs);
        self.c_agrees(stem, options, inputs)
    }

    #[track_caller]
    fn interpret(&self, stem: &str, options: &str, inputs: &str) -> String {
        self.write("inputs", inputs);
        let steps = inputs.lines().count();
        let text = self.sh(&format!("bzrc run '{stem}.ept' --node main --steps {steps} {options} < inputs"));
        assert!(!text.is_empty());
        text
    }
}

#[track_caller]
fn same(got: &str, expected: &str, who: &str) {
    for (instant, (got, expected)) in got.lines().zip(expected.lines()).enumerate() {
        let column = got.split(' ').zip(expected.split(' ')).take_while(|(got, expected)| got == expected).count();
        assert_eq!(got, expected, "{who}, line {instant}, column {column}");
    }
    assert_eq!(got.lines().count(), expected.lines().count(), "{who}");
}

/// `prefix0`, `prefix1`... between separators.
pub fn numbered(count: usize, separator: &str, item: impl FnMut(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

pub fn random_bits(random: &mut fastrand::Rng, columns: usize, instants: usize) -> String {
    numbered(instants, "", |_| numbered(columns, " ", |_| random.u8(0..2).to_string()) + "\n")
}
