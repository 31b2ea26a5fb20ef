//! One version of the program: checked, solved, and ready to run if it has no error.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use rustc_hash::FxHashMap;

use super::Subject;
use super::board::Board;
use super::referee::Referee;
use super::signals::check_width;
use crate::base::{Diagnostic, NodeId, Sources};
use crate::control::encode::{Model, flatten};
use crate::control::explain;
use crate::control::solve::{Decision, Purpose, Solved, Synthesis, bounded};
use crate::front::Checked;
use crate::pipeline::{self};
use crate::run::{Controllers, Outlines, woven_controllers};

pub struct Build {
    /// Tells this version from every other, even of another process on the same port.
    pub revision: String,
    pub file: String,
    pub node: String,
    pub checked: Option<Checked>,
    pub diagnostics: Vec<Diagnostic>,
    pub runnable: Option<Runnable>,
}

pub struct Runnable {
    pub root: NodeId,
    pub outlines: Outlines,
    pub synthesis: Arc<Synthesis>,
    pub controllers: Controllers,
    /// For each node with controllables, and for the root if it has assumptions or a lost game.
    pub boards: FxHashMap<NodeId, Board>,
    /// The assumptions of its callees, if the root has no contract.
    uncontracted: Option<Model>,
    /// If the root's game is lost.
    pub adversary: Option<bzrc_synthesis::Adversary>,
}

impl Build {
    /// `watch` is told of each path whose change would make a difference.
    pub fn new(subject: &Subject, watch: &mut dyn FnMut(&Path)) -> Build {
        let mut build = Build {
            revision: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos().to_string(),
            file: subject.file.display().to_string(),
            node: subject.node.clone(),
            checked: None,
            diagnostics: Vec::new(),
            runnable: None,
        };
        watch(&subject.file);
        match pipeline::check_file(&subject.file, &subject.settings) {
            Err(error) => build.diagnostics.push(error),
            Ok(checked) => {
                checked.sources.files().for_each(|file| watch(Path::new(&file.name)));
                if checked.is_valid() {
                    match Runnable::new(&checked, subject, &mut build.diagnostics) {
                        Ok(runnable) => build.runnable = runnable,
                        Err(error) => build.diagnostics.push(error),
                    }
                } else {
                    // A missing module may appear in any of these.
                    let folders = subject.settings.include.iter().map(PathBuf::as_path).chain(subject.file.parent());
                    folders.for_each(|folder| watch(&Path::new(".").join(folder)));
                }
                build.diagnostics.extend_from_slice(&checked.diagnostics);
                build.diagnostics.retain(|found| !found.is_silenced(&checked.sources, &subject.allowed));
                build.checked = Some(checked);
            }
        }
        build
    }

    /// The diagnostics as the terminal shows them.
    pub fn render<'a>(&self, diagnostics: impl IntoIterator<Item = &'a Diagnostic>) -> Vec<String> {
        let none = Sources::default();
        let renderer =
            crate::base::render::Renderer::new(self.checked.as_ref().map_or(&none, |checked| &checked.sources));
        diagnostics.into_iter().map(|diagnostic| renderer.text(diagnostic, false).trim_end().into()).collect()
    }
}

impl Runnable {
    /// `None` if some contract has no controller, for a reason that `findings` then holds.
    fn new(checked: &Checked, subject: &Subject, findings: &mut Vec<Diagnostic>) -> Result<Option<Self>, Diagnostic> {
        const ADVERSARY_WORK: u64 = 200_000_000;
        let root = checked.node(&subject.node)?;
        let outlines = checked.outlines(root);
        check_width(&outlines, checked.program.catalog())?;
        let synthesis = Arc::new(pipeline::synthesise(checked, Some(root), &subject.settings, Purpose::Simulation)?);
        findings
            .extend(explain::contracts(&synthesis, &checked.sources, false).into_iter().flat_map(|it| it.diagnostics));
        if synthesis.program.nodes.values().any(|node| node.lacks_controller()) {
            return Ok(None);
        }
        // A higher-order module has no kernel node.
        let (own, catalog) = (synthesis.program.nodes.get(&root), &synthesis.program.catalog);
        let uncontracted = own.filter(|own| own.assumes && own.contract.is_none()).and_then(|own| {
            flatten(own, synthesis.view())
                .and_then(|flat| Ok((Model::new(&flat, catalog, &synthesis.budget)?, flat)))
                .ok()
        });
        let adversary = match solved(&synthesis, root).map(|solved| &solved.decision) {
            Some(Decision::Lost(defeat) | Decision::Approximate(defeat, _)) => {
                let budget = bounded(&subject.settings.contracts.budget(), ADVERSARY_WORK);
                defeat.explain(&budget).ok().map(|resistance| resistance.adversary)
            }
            _ => None,
        };

        let is_wanted = |node: NodeId| {
            !outlines[node].controllables.is_empty()
                || node == root && (own.is_some_and(|own| own.assumes) || adversary.is_some())
        };
        let games = synthesis.reports.iter().filter(|report| is_wanted(report.node));
        let flats = games.filter_map(|report| Some((report.node, &report.solved.as_ref().ok()?.flat)));
        let boards = Board::all(&synthesis.program, flats.chain(uncontracted.as_ref().map(|(_, flat)| (root, flat))));
        let controllers: Controllers = woven_controllers(Arc::new(synthesis.program.clone()))
            .into_iter()
            .map(|(node, woven)| match boards.get(&node) {
                Some(board) => (node, Referee::around(woven, node, board, &synthesis)),
                None => (node, woven),
            })
            .collect();
        let uncontracted = uncontracted.map(|(model, _)| model);
        Ok(Some(Runnable { root, outlines, synthesis, controllers, boards, uncontracted, adversary }))
    }

    pub fn solved(&self, node: NodeId) -> Option<&Solved> {
        solved(&self.synthesis, node)
    }

    /// The model of the root, if its inputs are not arbitrary.
    pub fn model(&self) -> Option<&Model> {
        self.boards.get(&self.root)?;
        self.uncontracted.as_ref().or_else(|| Some(&self.solved(self.root)?.model))
    }
}

pub fn solved(synthesis: &Synthesis, node: NodeId) -> Option<&Solved> {
    synthesis.report_of(node)?.solved.as_ref().ok()
}
