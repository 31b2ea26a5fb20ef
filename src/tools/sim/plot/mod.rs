//! The simulator of a hybrid node: a page of plots against time.
//!
//! It keeps no run. Each request simulates from time 0 and gives the points of the window that is
//! looked at, so a zoom shows detail that was never stored.

mod curves;

use std::net::TcpListener;
use std::path::Path;
use std::sync::{Arc, mpsc};
use std::time::SystemTime;

use serde_json::json;

use self::curves::Query;
use super::http::{self, Request, Response};
use super::{Door, Subject, WATCH_PERIOD, Watch};
use crate::base::render::Renderer;
use crate::base::{Diagnostic, Sources};
use crate::control::explain;
use crate::control::solve::Purpose;
use crate::front::Checked;
use crate::kernel::hybrid::Model;
use crate::pipeline;
use crate::run::{Controllers, woven_controllers};

/// What can be fetched, besides the files that this page shares with the other.
const ASSETS: [(&str, &str, &str); 6] = [
    ("/", "text/html", include_str!("../page/plot.html")),
    ("/plot.css", "text/css", include_str!("../page/plot.css")),
    ("/plot.js", "text/javascript", include_str!("../page/plot.js")),
    ("/charts.js", "text/javascript", include_str!("../page/charts.js")),
    ("/uplot.css", "text/css", include_str!("../vendor/uPlot.min.css")),
    ("/uplot.js", "text/javascript", include_str!("../vendor/uPlot.iife.min.js")),
];

/// One version of the program.
struct Build {
    revision: String,
    checked: Option<Checked>,
    diagnostics: Vec<Diagnostic>,
    runnable: Option<(Model, Controllers)>,
}

impl Build {
    fn new(subject: &Subject, watch: &mut Watch) -> Build {
        let revision = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos().to_string();
        watch.add(&subject.file);
        let checked = match pipeline::check_file(&subject.file, &subject.settings) {
            Ok(checked) => checked,
            Err(error) => return Build { revision, checked: None, diagnostics: vec![error], runnable: None },
        };
        checked.sources.files().for_each(|file| watch.add(Path::new(&file.name)));
        let mut diagnostics = checked.diagnostics.clone();
        let runnable = checked.is_valid().then(|| Build::solve(&checked, subject, &mut diagnostics));
        let runnable = runnable.and_then(|solved| solved.map_err(|error| diagnostics.push(error)).ok()?);
        diagnostics.retain(|found| !found.is_silenced(&checked.sources, &subject.allowed));
        Build { revision, checked: Some(checked), diagnostics, runnable }
    }

    /// `None` if some contract has no controller, for a reason that `findings` then holds.
    fn solve(
        checked: &Checked,
        subject: &Subject,
        findings: &mut Vec<Diagnostic>,
    ) -> Result<Option<(Model, Controllers)>, Diagnostic> {
        let root = checked.node(&subject.node)?;
        if !checked.program.is_hybrid(root) {
            let error = Diagnostic::error("kind", format!("`{}` is no longer hybrid", subject.node));
            return Err(error.help("start `bzrc sim` again, to step through its instants"));
        }
        let model = checked.program.model(root, true)?;
        let synthesis = pipeline::synthesise(checked, Some(root), &subject.settings, Purpose::Simulation)?;
        findings
            .extend(explain::contracts(&synthesis, &checked.sources, false).into_iter().flat_map(|it| it.diagnostics));
        let is_controlled = !synthesis.program.nodes.values().any(|node| node.lacks_controller());
        Ok(is_controlled.then(|| (model, woven_controllers(Arc::new(synthesis.program)))))
    }

    fn answer(&self, subject: &Subject, request: &Request) -> Response {
        match &*request.path {
            "/api/revision" => Response::json(&json!({ "revision": self.revision })),
            "/api/plot" => serde_json::from_slice(&request.body)
                .map_or_else(Response::bad_request, |query| self.plot(subject, &query)),
            _ => Response::refusal("404 Not Found", "there is no such command"),
        }
    }

    fn plot(&self, subject: &Subject, query: &Query) -> Response {
        if !query.is_valid() {
            return Response::bad_request(
                "the times must be positive and in order, and the tolerance from 1e-14 to below 1",
            );
        }
        let mut diagnostics = self.diagnostics.clone();
        let run = self.checked.as_ref().zip(self.runnable.as_ref()).and_then(|(checked, (model, controllers))| {
            curves::simulate(checked, model, controllers, query, &mut diagnostics)
                .map_err(|error| diagnostics.push(error))
                .ok()
        });
        let none = Sources::default();
        let renderer = Renderer::new(self.checked.as_ref().map_or(&none, |checked| &checked.sources));
        let message =
            |it: &Diagnostic| json!({ "isError": it.is_error(), "text": renderer.text(it, false).trim_end() });
        let messages: Vec<_> = diagnostics.iter().map(message).collect();
        let file = subject.file.display().to_string();
        Response::json(
            &json!({ "revision": self.revision, "file": file, "node": subject.node, "messages": messages, "run": run }),
        )
    }
}

/// Runs until the process is ended.
pub fn serve(listener: TcpListener, port: u16, subject: &Subject) -> ! {
    let door = Door::default();
    let outside = door.clone();
    let answer = move |request: Request| match ASSETS.iter().find(|asset| asset.0 == request.path) {
        Some(&(_, media_type, text)) if request.method == "GET" => Response::ok(media_type, text),
        _ => outside.answer(request),
    };
    std::thread::spawn(move || http::listen(listener, port, answer));
    loop {
        let mut watch = Watch::default();
        let build = Build::new(subject, &mut watch);
        let (sender, calls) = mpsc::channel();
        door.set(Some(sender));
        while !watch.has_changed() {
            if let Ok((request, reply)) = calls.recv_timeout(WATCH_PERIOD) {
                reply.send(build.answer(subject, &request)).ok();
            }
        }
        door.set(None);
    }
}
