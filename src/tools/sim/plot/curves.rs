//! One run of a hybrid node, as the curves, the events and the broken contracts of a window of time.

use std::io::Write;
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::{Value as Json, json};

use crate::base::{Diagnostic, Type};
use crate::front::Checked;
use crate::kernel::hybrid::{EventId, InstanceId, Model};
use crate::run::ode::{self, Breaches, Grid, Inputs, Moment, Observer, Recorder, Role, System, Track};
use crate::run::{Controllers, Reaction, Stop};

/// About one for each pixel.
const POINTS: f64 = 1_500.0;
/// The tracks besides the ports, and the numbers in all of them, that a page can take.
const TRACKS: usize = 300;
const NUMBERS: usize = 3_000_000;
/// The page waits meanwhile.
const PATIENCE: Duration = Duration::from_secs(20);

#[derive(Deserialize)]
pub struct Query {
    from: f64,
    until: f64,
    rtol: f64,
    /// The text of the inputs. Without one, each is 0, false or its first constructor.
    trace: String,
}

impl Query {
    pub fn is_valid(&self) -> bool {
        let is_wide = self.until - self.from > POINTS * f64::EPSILON * self.until;
        self.from >= 0.0 && is_wide && (ode::TIGHTEST_RTOL..1.0).contains(&self.rtol)
    }
}

struct Curves<'a> {
    checked: &'a Checked,
    model: &'a Model,
    from: f64,
    deadline: Instant,
    recorder: Recorder,
    times: Vec<f64>,
    /// For each track, a value for each time.
    values: Vec<Vec<f64>>,
    /// The times of each event.
    events: Vec<Vec<f64>>,
    breaches: Breaches,
    broken: Vec<f64>,
    warnings: &'a mut Vec<Diagnostic>,
    console: std::io::Sink,
}

impl Observer for Curves<'_> {
    fn moment(&mut self, _: Moment, system: &mut System, events: &[EventId]) -> Result<(), Stop> {
        let time = system.time();
        if self.times.len() * (self.values.len() + 1) > NUMBERS || Instant::now() > self.deadline {
            let warning = Diagnostic::warning("limit", format!("the plot stops at time {}", ode::number(time)));
            return Err(Stop::Fault(warning.help("look at a shorter time, or use `bzrc run`")));
        }
        if time >= self.from {
            system.compute_streams();
            self.recorder.sample(system);
            self.times.push(time);
            self.values.iter_mut().zip(&self.recorder.values).for_each(|(values, &value)| values.push(value));
            events.iter().for_each(|event| self.events[event.index()].push(time));
        }
        Ok(())
    }

    fn reaction(&mut self, time: f64, id: InstanceId, reaction: &Reaction) {
        self.recorder.react(id, &reaction.root);
        let (instance, catalog) = (&self.model.instances[id], self.checked.program.catalog());
        let warnings = self.breaches.new_in(time, instance, reaction, catalog, || self.checked.outline(instance.node));
        self.broken.extend(warnings.iter().map(|_| time));
        self.warnings.extend(warnings);
    }

    fn console(&mut self) -> &mut dyn Write {
        &mut self.console
    }
}

/// A fault that ends the run early goes to `messages`, with the broken contracts, and what came before is given.
pub fn simulate(
    checked: &Checked,
    model: &Model,
    controllers: &Controllers,
    query: &Query,
    messages: &mut Vec<Diagnostic>,
) -> Result<Json, Diagnostic> {
    let catalog = checked.program.catalog();
    let mut system = System::new(model, &*checked.program, controllers, true)?;
    let Query { from, until, rtol, .. } = *query;
    let points = Some(Grid { start: from, step: (until - from) / POINTS, end: until });
    let settings = ode::Settings { until, rtol, atol: rtol * ode::SMALL_STATE, rows: None, points };
    let ports = Inputs::ports(catalog, model);
    let zeros: Vec<String> = ports.iter().map(|port| catalog.value_name(&catalog.zero(&port.ty))).collect();
    let names = ["time"].into_iter().chain(ports[1..].iter().map(|port| &*port.name));
    let blank = format!("{}\n{}\n", names.collect::<Vec<_>>().join(" "), zeros.join(" "));
    let mut trace =
        if query.trace.trim().is_empty() { blank.lines().last().unwrap_or_default() } else { &query.trace }.as_bytes();

    let recorder = Recorder::new(model, catalog, &mut |node| checked.outlines(node), TRACKS);
    let mut curves = Curves {
        checked,
        model,
        from,
        deadline: Instant::now() + PATIENCE,
        times: Vec::new(),
        values: vec![Vec::new(); recorder.tracks.len()],
        recorder,
        events: vec![Vec::new(); model.events.len()],
        breaches: Breaches::default(),
        broken: Vec::new(),
        warnings: messages,
        console: std::io::sink(),
    };
    if let Err(Stop::Fault(error)) =
        ode::run(&mut system, &mut Inputs::new(catalog, model, &ports, &mut trace), &settings, &mut curves)
    {
        curves.warnings.push(error);
    }
    let tracks: Vec<_> =
        curves.recorder.tracks.iter().zip(&curves.values).map(|(it, values)| track(checked, it, values)).collect();
    // The instances of a node, and the elements of an array, share the row of the text that they come from.
    let mut rows: IndexMap<_, Vec<f64>> = IndexMap::new();
    model.events.iter().zip(curves.events).for_each(|(event, times)| rows.entry(event.span).or_default().extend(times));
    rows.sort_keys();
    let events: Vec<_> = rows
        .into_iter()
        .map(|(span, times)| json!({ "name": checked.sources.excerpt(span), "times": times }))
        .collect();
    let blank = (ports.len() > 1).then_some(blank.as_str());
    Ok(
        json!({ "times": curves.times, "tracks": tracks, "events": events, "broken": curves.broken, "blankTrace": blank }),
    )
}

/// A value that is absent or not finite is `null`.
fn track(checked: &Checked, track: &Track, values: &[f64]) -> Json {
    let role = match track.role {
        Role::Input => "input",
        Role::Output => "output",
        Role::Controllable => "controllable",
        _ if matches!(track.ty, Type::Enum(_)) && track.name.starts_with("state") => "state",
        Role::Local | Role::Discrete => "local",
    };
    let name: Vec<&str> = track.instance.iter().map(|label| &**label).chain([&*track.name]).collect();
    let cases: Vec<String> =
        checked.program.catalog().case_names(&track.ty).iter().flatten().map(|name| name.to_string()).collect();
    json!({ "name": name.join("."), "role": role, "cases": cases, "values": values })
}
