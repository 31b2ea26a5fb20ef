//! What the server refuses.

use crate::client::{Sim, bzrc};

#[test]
fn answers_only_its_own_host_and_origin() {
    let sim = Sim::of("ticker");
    let (own, port) = (&sim.host, sim.host.split_once(':').unwrap().1);
    let status = |headers: String| sim.send(&format!("GET / HTTP/1.1\r\n{headers}\r\n")).0;
    assert_eq!(status(format!("Host: {own}\r\n")), 200);
    assert_eq!(status(format!("host: localhost:{port}\r\nOrigin: http://localhost:{port}\r\n")), 200);
    assert_eq!(status(String::new()), 403);
    for host in [format!("site.example:{port}"), format!("127.0.0.1.site.example:{port}"), "127.0.0.1".into()] {
        assert_eq!(status(format!("Host: {host}\r\n")), 403, "{host}");
        assert_eq!(status(format!("Host: {own}\r\nHost: {host}\r\n")), 403, "{host}");
        assert_eq!(status(format!("Host: {own}\r\nOrigin: http://{host}\r\n")), 403, "{host}");
    }
    assert_eq!(status(format!("Host: {own}\r\nOrigin: null\r\n")), 403);
}

#[test]
fn serves_no_file_and_bounds_requests() {
    let sim = Sim::of("ticker");
    let request = |line: &str, more: &str| sim.send(&format!("{line} HTTP/1.1\r\nHost: {}\r\n{more}\r\n", sim.host)).0;
    for path in ["/Cargo.toml", "/../Cargo.toml", "/programs.ept", "/tests/sim/programs.ept", "/api/command"] {
        assert_eq!(request(&format!("GET {path}"), ""), 404, "{path}");
    }
    assert_eq!(request("POST /api/load", "Content-Length: 99999999999\r\n"), 413);
    assert_eq!(request("POST /api/load", "Content-Length: -1\r\n"), 400);
    assert_eq!(request("POST /api/load", "Transfer-Encoding: chunked\r\n"), 411);
    assert_eq!(request("GET /", &format!("Cookie: {}\r\n", "x".repeat(100_000))), 431);
    assert_eq!(sim.post("/api/command", &"[".repeat(100_000)).0, 400);
    assert_eq!(sim.post("/api/load", "# instants 99999999999").1, r#"{"result":false}"#);
    assert_eq!(request("GET /main.js", ""), 200);
}

#[test]
fn numbers_out_of_range_change_nothing() {
    let sim = Sim::of("turnstile");
    sim.load("1\n1\n");
    for (instant, signal) in [(2, sim.signal("unlock")), (0, 99), (0, sim.signal("push")), (usize::MAX, 0)] {
        let details = serde_json::json!({ "instant": instant, "signal": signal, "value": "false", "replays": true });
        assert_eq!(sim.command("pin", details.clone()), false);
        assert!(sim.command("why", details).is_null());
    }
    assert_eq!(sim.command("step", serde_json::json!({ "count": 1, "inputs": [] })), false);
    assert_eq!(sim.wave("pass"), "true false");
}

#[test]
fn a_mistake_on_the_command_line_is_an_error() {
    let sim = Sim::of("ticker");
    let taken = sim.host.split_once(':').unwrap().1;
    for (file, node, port, message) in [
        ("tests/sim/missing.ept", "ticker", "0", "cannot read"),
        ("tests/sim/programs.ept", "tickre", "0", "did you mean `ticker`"),
        ("tests/sim/programs.ept", "ticker", taken, "cannot listen on port"),
    ] {
        let output = bzrc().args(["sim", file, "--node", node, "--port", port, "--no-open"]).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&output.stderr).contains(message), "{output:?}");
    }
}
