//! One multigrid cycle, forwards or transposed.
//!
//! Each thing that a cycle does to a level is x += C (b - A x), for a smoother or a coarse correction C. Its transpose is
//! therefore the same cycle on the transposed levels, with those steps in the opposite order.

use super::relaxation::{Equation, LevelSmoother, Scratch};
use super::tape::Direction;
use crate::Result;
use crate::numeric::block::{self, Block, ONES, ZEROS, sum_of};
use crate::numeric::map::Map;
use crate::problem::{Cycle, CycleKind, HierarchyProblem, Level, Transfers};

/// Sets its second argument to the coarsest level's solution for its first.
pub(super) type Direct = Box<dyn FnMut(&Block, &mut Block) + Send>;

/// The memory of one level.
struct Memory {
    scratch: Scratch,
    /// The right-hand side and the solution of the level below.
    coarse: [Block; 2],
}

/// All that a cycle reads.
struct Rules {
    levels: Vec<Level>,
    /// One for each level that is smoothed.
    smoothers: Vec<LevelSmoother>,
    cycle: Cycle,
    /// `None` if the coarsest level is smoothed.
    direct: Option<Direct>,
}

/// A cycle, with the memory for blocks of one width.
pub(super) struct Multigrid {
    rules: Rules,
    memory: Vec<Memory>,
}

impl Multigrid {
    /// A cycle that still needs its smoothers.
    pub(super) fn new(
        levels: Vec<Level>,
        direct: Option<Direct>,
        cycle: &Cycle,
        width: usize,
    ) -> Self {
        let memory = |level: &Level| {
            let coarse_rows = level
                .transfers
                .as_ref()
                .map_or(0, |transfers| transfers.restriction.rows());
            Memory {
                scratch: Scratch::new(level.operator.rows(), width),
                coarse: [(); 2].map(|()| Block::zeros(coarse_rows, width)),
            }
        };
        let smoothed = levels.len() - usize::from(direct.is_some());
        Self {
            memory: levels[..smoothed].iter().map(memory).collect(),
            rules: Rules {
                cycle: Cycle {
                    levels: levels.len(),
                    ..cycle.clone()
                },
                smoothers: Vec::new(),
                levels,
                direct,
            },
        }
    }

    pub(super) fn of_hierarchy(problem: &HierarchyProblem, cycle: &Cycle, width: usize) -> Self {
        Self::new(
            problem.levels().to_vec(),
            direct_of(problem, false),
            cycle,
            width,
        )
    }

    /// The cycle for reverse passes. `None` if a function has no transpose.
    pub(super) fn transposed(
        problem: &HierarchyProblem,
        cycle: &Cycle,
        width: usize,
    ) -> Result<Option<Self>> {
        let levels = problem
            .levels()
            .iter()
            .map(|level| level.transposed(problem.is_symmetric()));
        let levels: Option<Vec<Level>> = levels.collect::<Result<_>>()?;
        Ok(levels.map(|levels| Self::new(levels, direct_of(problem, true), cycle, width)))
    }

    pub(super) fn set_smoothers(&mut self, smoothers: Vec<LevelSmoother>) {
        self.rules.smoothers = smoothers;
    }

    /// The finest level's.
    pub(super) fn operator(&self) -> &Map {
        &self.rules.levels[0].operator
    }

    /// Sets x to what a cycle from zero makes of A x = b.
    pub(super) fn precondition(
        &mut self,
        b: &Block,
        x: &mut Block,
        direction: &mut Direction<'_>,
    ) -> Result<()> {
        self.run(b, x, true, direction)
    }

    /// Improves x by a cycle on A x = b.
    pub(super) fn improve(&mut self, b: &Block, x: &mut Block) -> Result<()> {
        self.run(b, x, false, &mut Direction::Plain)
    }

    fn run(
        &mut self,
        b: &Block,
        x: &mut Block,
        is_zero: bool,
        direction: &mut Direction<'_>,
    ) -> Result<()> {
        let Rules {
            levels,
            smoothers,
            cycle,
            direct,
        } = &mut self.rules;
        let equation = Equation {
            level: &levels[0],
            index: 0,
            b,
            x,
            is_zero,
        };
        let mut visitor = Visitor {
            levels,
            smoothers,
            cycle,
            direct,
            direction,
        };
        visitor.visit(equation, cycle.kind, &mut self.memory)
    }
}

fn direct_of(problem: &HierarchyProblem, is_transposed: bool) -> Option<Direct> {
    let solver = problem.coarsest()?.clone();
    Some(Box::new(move |b, x| solver.solve(b, x, is_transposed)))
}

/// A cycle on its way through the levels.
struct Visitor<'a, 'b> {
    levels: &'a [Level],
    smoothers: &'a [LevelSmoother],
    cycle: &'a Cycle,
    direct: &'a mut Option<Direct>,
    direction: &'a mut Direction<'b>,
}

impl Visitor<'_, '_> {
    fn is_reverse(&self) -> bool {
        matches!(self.direction, Direction::Reverse(_))
    }

    /// Runs a cycle on one level. `memory` is that of this level and those below it.
    fn visit(
        &mut self,
        mut equation: Equation<'_>,
        kind: CycleKind,
        memory: &mut [Memory],
    ) -> Result<()> {
        let Some((own, below)) = memory.split_first_mut() else {
            if let Some(solve) = self.direct {
                solve(equation.b, equation.x);
            }
            return Ok(());
        };
        let is_reverse = self.is_reverse();
        self.smooth(&mut equation, is_reverse, &mut own.scratch)?;
        if let Some(transfers) = &equation.level.transfers {
            self.correct(&mut equation, transfers, kind, own, below)?;
        }
        self.smooth(&mut equation, !is_reverse, &mut own.scratch)?;
        equation.clear();
        Ok(())
    }

    fn smooth(
        &mut self,
        equation: &mut Equation<'_>,
        is_post: bool,
        scratch: &mut Scratch,
    ) -> Result<()> {
        let index = equation.index;
        let sweeps = if is_post {
            self.cycle.post
        } else {
            self.cycle.pre_on(index)
        };
        (0..sweeps).try_for_each(|_| {
            self.smoothers[index].sweep(equation, is_post, scratch, self.direction)
        })
    }

    /// The coarse correction, x += weight P M R (b - A x), where M stands for the cycles of the level below.
    fn correct(
        &mut self,
        equation: &mut Equation<'_>,
        transfers: &Transfers,
        kind: CycleKind,
        own: &mut Memory,
        below: &mut [Memory],
    ) -> Result<()> {
        let index = equation.index;
        let weight = self.smoothers[index].weight;
        let [coarse_b, coarse_x] = &mut own.coarse;
        let spare = &mut own.scratch.current;
        equation.residual_then((spare, None), &|_| ZEROS)?;
        transfers.restriction.apply(spare, coarse_b)?;
        if let Direction::Reverse(traces) = self.direction {
            // Transposed, the weight comes first.
            coarse_b.scale(weight);
            let products = coarse_b.dot(traces[index + 1].tape.pop());
            let derivative = &mut traces[index].sensitivity.log_weight;
            *derivative = sum_of(*derivative, products);
        }

        let visits = self.cycle.visits(index, kind);
        for turn in 0..visits.len() {
            let coarse = Equation {
                level: &self.levels[index + 1],
                index: index + 1,
                b: coarse_b,
                x: coarse_x,
                is_zero: turn == 0,
            };
            let place = if self.is_reverse() {
                visits.len() - 1 - turn
            } else {
                turn
            };
            self.visit(coarse, visits[place], below)?;
        }

        if let Direction::Recording(traces) = self.direction {
            traces[index + 1].tape.push(coarse_x).assign(ONES, coarse_x);
        }
        let factor = if self.is_reverse() { ONES } else { weight };
        let put = if std::mem::take(&mut equation.is_zero) {
            block::assign
        } else {
            block::add
        };
        transfers
            .prolongation
            .apply_then(coarse_x, (spare, Some(equation.x)), 1, &|part| {
                put(part.other, factor, part.out);
                ZEROS
            })?;
        Ok(())
    }
}
