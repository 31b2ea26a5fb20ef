//! What the page may ask. `POST /api/command` takes JSON, and `POST /api/load` the bytes of a trace.
//!
//! Instants count from 0 here. A command that fails leaves a notice, which the next view carries.

use std::time::{Duration, Instant};

use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::build::Build;
use super::history::{Pin, Turn};
use super::http::{Request, Response};
use super::session::{Session, refusal};
use super::view::{self, Known};
use super::why::why;
use crate::base::{Diagnostic, Value};
use crate::run::trace;
use crate::tools::graph::{self, Chart};

/// How long a request for many instants may keep the others waiting.
const SLICE: Duration = Duration::from_millis(60);

#[derive(Deserialize)]
struct Envelope {
    /// The version of the program whose numbering the command uses.
    revision: String,
    #[serde(flatten)]
    command: Command,
}

#[derive(Deserialize)]
#[serde(tag = "command", rename_all = "lowercase")]
enum Command {
    View(Known),
    /// Up to so many instants. Without inputs, they are random.
    Step {
        count: usize,
        inputs: Option<Vec<String>>,
    },
    /// The environment's next move, against these values of the root's levers.
    Duel {
        choices: Vec<(usize, String)>,
    },
    Rewind {
        length: usize,
    },
    /// Without a value, gives the lever back to its controller.
    Pin {
        instant: usize,
        signal: usize,
        value: Option<String>,
        replays: bool,
    },
    Why {
        instant: usize,
        signal: usize,
    },
    Drawing {
        site: usize,
    },
    Trace,
    Waveform,
}

pub fn answer(build: &Build, session: Option<&mut Session>, request: &Request) -> Response {
    match (&*request.path, session) {
        ("/api/load", Some(session)) => acted(session, |session| session.load(&request.body)),
        ("/api/command", session) => match (serde_json::from_slice::<Envelope>(&request.body), session) {
            (Err(error), _) => Response::bad_request(error),
            (Ok(envelope), session) if envelope.revision != build.revision => {
                Response::json(&json!({ "program": view::program(build, session.as_deref()) }))
            }
            (Ok(envelope), Some(session)) => obey(session, envelope.command),
            (Ok(_), None) => Response::json(&json!({})),
        },
        _ => Response::refusal("404 Not Found", "there is no such command"),
    }
}

fn obey(session: &mut Session, command: Command) -> Response {
    let result = |result: Json| Response::json(&json!({ "result": result }));
    match command {
        Command::View(known) => Response::json(&view::view(session, &known)),
        Command::Step { count, inputs } => acted(session, |session| step(session, count, inputs.as_deref())),
        Command::Duel { choices } => acted(session, |session| {
            let pin =
                |(signal, text): &(usize, String)| Ok(Pin { signal: *signal, value: session.parse(*signal, text)? });
            let pins = choices.iter().map(pin).collect::<Result<_, Diagnostic>>()?;
            session.queue.clear();
            session.duel(pins)
        }),
        Command::Rewind { length } => acted(session, |session| session.rewind(length).map(drop)),
        Command::Pin { instant, signal, value, replays } => acted(session, |session| {
            let value = value.map(|text| session.parse(signal, &text)).transpose()?;
            session.pin(instant, signal, value, replays)
        }),
        Command::Why { instant, signal } => result(json!(why(session, instant, signal))),
        Command::Drawing { site } => {
            let chart = |node| Chart::of(&session.runnable.outlines[node], session.catalog());
            result(json!(session.signals.sites.get(site).map(|site| graph::drawing(&chart(site.node)))))
        }
        Command::Trace => result(json!(String::from_utf8_lossy(&session.trace()))),
        Command::Waveform => result(json!(String::from_utf8_lossy(&session.waveform()))),
    }
}

fn acted(session: &mut Session, action: impl FnOnce(&mut Session) -> Result<(), Diagnostic>) -> Response {
    session.notice = action(session).err();
    Response::json(&json!({ "result": session.notice.is_none() }))
}

fn step(session: &mut Session, count: usize, texts: Option<&[String]>) -> Result<(), Diagnostic> {
    let given = texts.map(|texts| inputs(session, texts)).transpose()?;
    session.queue.clear();
    let start = Instant::now();
    for _ in (0..count).take_while(|&done| done == 0 || start.elapsed() < SLICE) {
        let inputs = given.clone().map_or_else(|| session.random_inputs(), Ok)?;
        session.advance(&Turn { inputs, pins: Vec::new() })?;
    }
    Ok(())
}

/// From the text of each scalar.
fn inputs(session: &Session, texts: &[String]) -> Result<Vec<Option<Value>>, Diagnostic> {
    if texts.len() != session.signals.inputs.len() {
        return Err(refusal(format!("the inputs have {} scalars", session.signals.inputs.len())));
    }
    let is_absent = |text: &str| session.wiring().is_some() && text.trim() == ".";
    let scalar =
        |(&signal, text): (&usize, &String)| (!is_absent(text)).then(|| session.parse(signal, text)).transpose();
    if session.events().is_some() {
        return session.typed_events(texts);
    }
    let scalars = session.signals.inputs.iter().zip(texts).map(scalar);
    let mut scalars = scalars.collect::<Result<Vec<_>, _>>()?.into_iter();
    Ok(session.ports.iter().map(|port| trace::assemble(session.catalog(), &port.ty, &mut scalars)).collect())
}
