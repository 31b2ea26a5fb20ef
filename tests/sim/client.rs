//! Starts `bzrc sim`, and speaks to it as the page does.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

pub struct Sim {
    server: Child,
    pub host: String,
    pub program: Value,
}

pub fn bzrc() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bzrc"));
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command
}

pub fn items(array: &Value) -> &[Value] {
    array.as_array().unwrap_or_else(|| panic!("{array} is no array"))
}

impl Drop for Sim {
    fn drop(&mut self) {
        self.server.kill().unwrap();
        self.server.wait().unwrap();
    }
}

impl Sim {
    pub fn of(node: &str) -> Sim {
        Sim::start("tests/sim/programs.ept", node)
    }

    pub fn start(file: impl AsRef<Path>, node: &str) -> Sim {
        let mut command = bzrc();
        command.arg("sim").arg(file.as_ref()).args(["--node", node, "--no-open"]);
        let mut server = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let address = BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let port = address.strip_prefix("http://127.0.0.1:").and_then(|rest| rest.strip_suffix('/')).unwrap();
        let mut sim = Sim { server, host: format!("127.0.0.1:{port}"), program: json!({ "revision": "" }) };
        sim.await_version();
        sim
    }

    pub fn await_version(&mut self) {
        for _ in 0..6_000 {
            if let Some(program) = self.ask("trace", json!({})).get("program") {
                self.program = program.clone();
                return;
            }
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        panic!("no new version came");
    }

    /// The status and the body.
    pub fn send(&self, request: &str) -> (u16, String) {
        let (mut stream, mut response) = (TcpStream::connect(&self.host).unwrap(), String::new());
        stream.write_all(request.as_bytes()).unwrap();
        stream.read_to_string(&mut response).unwrap();
        (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.into())
    }

    pub fn post(&self, path: &str, body: &str) -> (u16, String) {
        self.send(&format!(
            "POST {path} HTTP/1.1\r\nHost: {}\r\nContent-Length: {}\r\n\r\n{body}",
            self.host,
            body.len()
        ))
    }

    fn ask(&self, command: &str, mut details: Value) -> Value {
        (details["command"], details["revision"]) = (command.into(), self.program["revision"].clone());
        serde_json::from_str(&self.post("/api/command", &details.to_string()).1).unwrap()
    }

    pub fn command(&self, command: &str, details: Value) -> Value {
        self.ask(command, details)["result"].take()
    }

    /// Once nothing is left to replay.
    fn look(&self, signals: Value, cursor: Option<usize>) -> Value {
        let known = json!({ "cuts": 0, "signals": signals, "cursor": cursor, "duel": false });
        std::iter::repeat_with(|| self.ask("view", known.clone())).find(|view| view["result"]["pending"] == 0).unwrap()
    }

    pub fn view(&self) -> Value {
        self.view_at(None)
    }

    pub fn view_at(&self, cursor: Option<usize>) -> Value {
        self.look(json!([]), cursor)["result"].take()
    }

    pub fn length(&self) -> usize {
        self.view()["length"].as_u64().unwrap() as usize
    }

    pub fn signal(&self, name: &str) -> usize {
        items(&self.program["signals"]).iter().position(|signal| signal["name"] == name).expect(name)
    }

    /// The whole history of a signal: `!` follows a forced value and `*` a pinned one.
    pub fn wave(&self, name: &str) -> String {
        let id = self.signal(name);
        let (view, cases) = (self.look(json!([[id, 0]]), None), items(&self.program["signals"][id]["cases"]));
        let at = |instant| {
            let run =
                items(&view["samples"][0]["runs"]).iter().rfind(|run| run[0].as_u64().unwrap() <= instant).unwrap();
            let value = run[1].as_u64().and_then(|case| cases.get(case as usize)).unwrap_or(&run[1]);
            value.to_string().replace('"', "").replace("null", ".") + ["", "!", "*"][run[2].as_u64().unwrap() as usize]
        };
        (0..view["result"]["length"].as_u64().unwrap()).map(at).collect::<Vec<_>>().join(" ")
    }

    pub fn load(&self, trace: &str) {
        assert_eq!(self.post("/api/load", trace).1, r#"{"result":true}"#, "{}", self.view()["notice"]);
        self.view();
    }

    pub fn trace(&self) -> String {
        self.command("trace", json!({})).as_str().unwrap().into()
    }

    pub fn run_at_random(&self, length: usize) {
        while let left @ 1.. = length - self.length() {
            assert_eq!(self.command("step", json!({ "count": left })), true, "{}", self.view()["notice"]);
        }
    }

    pub fn pin(&self, instant: usize, name: &str, value: &str) -> bool {
        let pin = json!({ "instant": instant, "signal": self.signal(name), "value": value, "replays": true });
        self.command("pin", pin) == true
    }

    /// A line for each value that is not allowed: its case, the kind, the earlier levers and the conjuncts.
    pub fn why(&self, instant: usize, name: &str) -> Vec<String> {
        let reasons = self.command("why", json!({ "instant": instant, "signal": self.signal(name) }));
        let line = |reason: &Value| {
            let given = items(&reason["given"])
                .iter()
                .map(|id| &self.program["signals"][id.as_u64().unwrap() as usize]["name"]);
            let conjuncts = items(&reason["conjuncts"]).iter().map(|conjunct| &conjunct["text"]);
            let words = [&reason["value"], &reason["kind"]].into_iter().chain(given).chain(conjuncts);
            words.map(|word| word.to_string().replace('"', "")).collect::<Vec<_>>().join(" | ")
        };
        items(&reasons).iter().map(line).collect()
    }
}
