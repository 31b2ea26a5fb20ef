//! A progress bar for the terminal, which appears only once solving has taken a while.

use std::io::IsTerminal;
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::control::solve::Progress;

const PATIENCE: Duration = Duration::from_millis(500);
const FRAME: Duration = Duration::from_millis(100);

/// Dropping it clears the bar.
pub struct Spinner {
    bar: ProgressBar,
    ticker: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Spinner {
    pub fn on_terminal() -> Option<Spinner> {
        std::io::stderr().is_terminal().then_some(())?;
        let style = ProgressStyle::with_template("{spinner} {elapsed:>4} {wide_msg}").ok()?;
        let bar = ProgressBar::hidden().with_style(style).with_message("building the games");
        let (stop, stopped) = mpsc::channel();
        let shown = bar.clone();
        let ticker = std::thread::spawn(move || {
            let goes_on = |wait| stopped.recv_timeout(wait) == Err(mpsc::RecvTimeoutError::Timeout);
            if goes_on(PATIENCE) {
                shown.set_draw_target(ProgressDrawTarget::stderr());
                while goes_on(FRAME) {
                    shown.tick();
                }
            }
        });
        Some(Spinner { bar, ticker: Some((stop, ticker)) })
    }

    pub fn callback(&self) -> Progress {
        let bar = self.bar.clone();
        Arc::new(move |node, iteration, nodes| {
            bar.set_message(format!("{node}: iteration {iteration}, {nodes} BDD nodes"))
        })
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        if let Some((stop, ticker)) = self.ticker.take() {
            drop(stop);
            ticker.join().ok();
        }
        self.bar.finish_and_clear();
    }
}
