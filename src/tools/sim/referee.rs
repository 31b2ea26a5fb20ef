//! A controller that chooses as the real one does, and tells where the game stood when it chose.

use std::any::Any;
use std::sync::Arc;

use super::board::{Board, valuation};
use super::build::solved;
use crate::base::{Diagnostic, NodeId, Value};
use crate::control::solve::Synthesis;
use crate::kernel::machine::Memory;
use crate::run::{Choice, Controller, Instance, Override};

/// One instant of one instance, in the game's terms.
pub struct Position {
    /// With the choices that were made.
    pub valuation: Vec<bool>,
    /// The value of each controllable, and its default if it has one.
    pub chosen: Vec<Value>,
    pub wishes: Vec<Option<Value>>,
    /// An assumption is false now, or was before. The controller's diagrams mean nothing from then on.
    pub is_outside: bool,
}

impl Position {
    pub fn of(instance: &Instance) -> Option<&Position> {
        instance.remark.as_ref()?.downcast_ref()
    }
}

pub struct Referee {
    woven: Arc<dyn Controller>,
    node: NodeId,
    board: Board,
    synthesis: Arc<Synthesis>,
    memory: Memory,
    last: Option<Arc<Position>>,
}

impl Referee {
    pub fn around(
        woven: Arc<dyn Controller>,
        node: NodeId,
        board: &Board,
        synthesis: &Arc<Synthesis>,
    ) -> Arc<dyn Controller> {
        let (board, synthesis) = (board.clone(), Arc::clone(synthesis));
        Arc::new(Referee { woven, node, board, synthesis, memory: Memory::default(), last: None })
    }
}

impl Controller for Referee {
    fn choose(&self, inputs: &[Option<Value>], overrides: &[Override]) -> Result<Choice, Diagnostic> {
        let (chosen, woven) = self.woven.choose(inputs, overrides)?;
        let solved = solved(&self.synthesis, self.node).expect("a controller comes from a game");
        let model = (&solved.model, &*self.synthesis.program.catalog);
        let (leaves, wishes, memory) = self.board.step(&self.memory, inputs, &chosen, overrides, model);
        let (game, valuation) = (&solved.encoding.game, valuation(solved, &leaves));
        let breaks_assumption = || {
            let values = game.circuit.evaluate(&valuation);
            !game.assumptions.iter().all(|&assumption| values.get(assumption))
        };
        let is_outside = self.last.as_ref().is_some_and(|last| last.is_outside)
            || !game.assumptions.is_empty() && breaks_assumption();
        let (board, synthesis) = (self.board.clone(), Arc::clone(&self.synthesis));
        let last = Some(Arc::new(Position { valuation, chosen: chosen.clone(), wishes, is_outside }));
        Ok((chosen, Arc::new(Referee { woven, node: self.node, board, synthesis, memory, last })))
    }

    fn remark(&self) -> Option<Arc<dyn Any + Send + Sync>> {
        Some(self.last.clone()?)
    }
}
