//! Neither solver allocates in a cycle. The counter is global, so this is a program of its own with one test.

use rksmith::flow::{Airfoil, Condition, FlowOptions, Mesh, MeshOptions, Turbulence, Viscous, run};
use rksmith::multigrid::{SolveOptions, Solver};
use rksmith::problem::{Cycle, Model, ModelParameters, Preconditioner};
use rksmith::scheme::{Placement, ResidualSmoothing, SmoothingKind, catalogue};
use rksmith::{Monitor, Progress, Smoother};
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};
use std::alloc::System;
use std::sync::Mutex;

#[global_allocator]
static HEAP: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

fn allocations() -> usize {
    HEAP.stats().allocations + HEAP.stats().reallocations
}

struct Counts(Mutex<Vec<usize>>);

impl Monitor for Counts {
    fn report(&self, _: &Progress<'_>) {
        self.0.lock().unwrap().push(allocations());
    }
}

#[test]
fn cycles_allocate_nothing() {
    let smoothing = ResidualSmoothing::new(SmoothingKind::CirsUnscaled, Placement::Stage, 0.2).ok();
    let scheme = catalogue::find("martinelli-jameson")
        .unwrap()
        .scheme
        .clone()
        .with_residual_smoothing(smoothing);
    let implicit = &catalogue::find("rk-implicit-line").unwrap().scheme;
    // Each thread of the pool allocates once, when it first looks for work.
    rayon::broadcast(|_| rayon::yield_now());

    let (mut parameters, mut cycle) = (ModelParameters::default(), Cycle::default());
    (parameters.dim, cycle.levels) = (2, 4);
    let problem = Model::ConvectionDiffusion
        .with(&parameters)
        .unwrap()
        .with_cells(512)
        .unwrap();
    for smoother in [
        scheme.with_cfl(0.5).unwrap().into(),
        Smoother::Gmres(2),
        Smoother::SymmetricGaussSeidel,
        Smoother::LineX,
        implicit.with_cfl(2.0).unwrap().into(),
    ] {
        let mut solver =
            Solver::new(&smoother, &problem, &cycle, &SolveOptions::default()).unwrap();
        rayon::scope(|_| {
            solver.cycle();
            let before = allocations();
            (0..3).for_each(|_| solver.cycle());
            assert_eq!(allocations(), before, "{smoother:?}");
        });
    }

    let mesh = Mesh::generate(&Airfoil::naca("0012").unwrap(), &MeshOptions::default()).unwrap();
    let mut turbulent = Viscous::new(1e5);
    turbulent.turbulence = Turbulence::SpalartAllmaras;
    for (scheme, preconditioner, viscous) in [
        (&scheme, Preconditioner::None, None),
        (&scheme, Preconditioner::Turkel, None),
        (implicit, Preconditioner::None, None),
        (implicit, Preconditioner::None, Some(turbulent)),
        (
            &catalogue::find("tuned-euler").unwrap().scheme,
            Preconditioner::None,
            None,
        ),
    ] {
        let mut options = FlowOptions::for_scheme(scheme);
        options.viscous = viscous;
        (options.vortex, options.cycles, options.orders) = (true, 12, 30.0);
        options.preconditioner = preconditioner;
        let counts = Counts(Mutex::new(Vec::with_capacity(100)));
        run(
            scheme,
            &mesh,
            Condition::new(0.3, 1.0).unwrap(),
            &options,
            &counts,
        )
        .unwrap();
        let counts = counts.0.into_inner().unwrap();
        assert_eq!((counts.len(), counts[1]), (12, counts[11]));
    }
}
