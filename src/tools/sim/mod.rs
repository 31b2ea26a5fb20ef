//! The simulator: a page, served from the binary, on top of the interpreter and the real controllers.
//!
//! One thread owns the program and the run. It takes the page's requests one at a time, plays queued
//! instants between them, and starts afresh when a source file changes.

mod api;
mod blame;
mod board;
mod build;
mod environment;
mod history;
mod http;
mod moves;
mod pins;
pub mod plot;
mod random;
mod reactive;
mod referee;
mod script;
mod session;
mod signals;
mod view;
mod why;

use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use serde_json::json;

use self::build::Build;
use self::http::{Request, Response};
use self::script::Saved;
use self::session::Session;
use crate::pipeline::Settings;

/// What to simulate.
pub struct Subject {
    pub file: PathBuf,
    pub node: String,
    pub settings: Settings,
    /// The codes of the warnings that the user has silenced.
    pub allowed: Vec<String>,
}

/// Everything that can be fetched: its path, its media type and its text.
const ASSETS: [(&str, &str, &str); 14] = [
    ("/", "text/html", include_str!("page/index.html")),
    ("/icon.svg", "image/svg+xml", include_str!("page/icon.svg")),
    ("/page.css", "text/css", include_str!("page/page.css")),
    ("/chart.css", "text/css", include_str!("../graph/chart.css")),
    ("/api.js", "text/javascript", include_str!("page/api.js")),
    ("/automata.js", "text/javascript", include_str!("page/automata.js")),
    ("/chronogram.js", "text/javascript", include_str!("page/chronogram.js")),
    ("/controller.js", "text/javascript", include_str!("page/controller.js")),
    ("/dom.js", "text/javascript", include_str!("page/dom.js")),
    ("/inputs.js", "text/javascript", include_str!("page/inputs.js")),
    ("/listing.js", "text/javascript", include_str!("page/listing.js")),
    ("/main.js", "text/javascript", include_str!("page/main.js")),
    ("/picker.js", "text/javascript", include_str!("page/picker.js")),
    ("/wave.js", "text/javascript", include_str!("page/wave.js")),
];

const WATCH_PERIOD: Duration = Duration::from_millis(200);

type Call = (Request, Sender<Response>);

/// Where requests go. There is nowhere while the program is being compiled.
#[derive(Clone, Default)]
struct Door(Arc<Mutex<Option<Sender<Call>>>>);

impl Door {
    fn set(&self, sender: Option<Sender<Call>>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = sender;
    }

    fn pass(&self, request: Request) -> Option<Response> {
        let (reply, replied) = mpsc::channel();
        self.0.lock().ok()?.as_ref()?.send((request, reply)).ok()?;
        replied.recv().ok()
    }

    fn answer(&self, request: Request) -> Response {
        match (&*request.method, ASSETS.iter().find(|asset| asset.0 == request.path)) {
            ("GET", Some(&(_, media_type, text))) => Response::ok(media_type, text),
            ("POST", None) if request.path.starts_with("/api/") => {
                self.pass(request).unwrap_or_else(|| Response::json(&json!({ "compiling": true })))
            }
            _ => Response::refusal("404 Not Found", "there is no such page"),
        }
    }
}

/// Runs until the process is ended.
pub fn serve(listener: TcpListener, port: u16, subject: &Subject) -> ! {
    let door = Door::default();
    let outside = door.clone();
    std::thread::spawn(move || http::listen(listener, port, move |request| outside.answer(request)));
    let mut saved: Option<Saved> = None;
    loop {
        let mut watch = Watch::default();
        let build = Build::new(subject, &mut |path| watch.add(path));
        let mut session = Session::new(&build);
        if let (Some(session), Some(saved)) = (&mut session, &saved) {
            session.resume(saved);
        }
        let (sender, calls) = mpsc::channel();
        door.set(Some(sender));
        attend(&build, &mut session, &calls, &watch);
        door.set(None);
        // The run outlives a version that does not compile.
        saved = session.map(|session| session.save()).or(saved);
    }
}

/// Returns once a source has changed.
fn attend(build: &Build, session: &mut Option<Session>, calls: &Receiver<Call>, watch: &Watch) {
    loop {
        let start = Instant::now();
        while start.elapsed() < WATCH_PERIOD {
            let is_busy = session.as_ref().is_some_and(|session| session.pending() > 0);
            match (calls.recv_timeout(if is_busy { Duration::ZERO } else { WATCH_PERIOD }), session.as_mut()) {
                (Ok((request, reply)), session) => drop(reply.send(api::answer(build, session, &request))),
                (Err(_), Some(session)) => session.work(),
                (Err(_), None) => {}
            }
        }
        if watch.has_changed() {
            return;
        }
    }
}

/// Paths as they were when they were read. To poll them follows an editor that saves by renaming.
#[derive(Default)]
struct Watch(Vec<(PathBuf, Option<(SystemTime, u64)>)>);

impl Watch {
    fn stamp(path: &std::path::Path) -> Option<(SystemTime, u64)> {
        let metadata = std::fs::metadata(path).ok()?;
        Some((metadata.modified().ok()?, metadata.len()))
    }

    fn add(&mut self, path: &std::path::Path) {
        self.0.push((path.into(), Watch::stamp(path)));
    }

    fn has_changed(&self) -> bool {
        self.0.iter().any(|(path, stamp)| Watch::stamp(path) != *stamp)
    }
}
