//! The two solvers.

use crate::{fastest, on_threads, with_memory, with_size};
use rksmith::flow::{
    Airfoil, Condition, FlowOptions, Kernel, Mesh, MeshOptions, Topology, Turbulence, Viscous, run,
};
use rksmith::multigrid::{SolveOptions, Solver, max_levels};
use rksmith::problem::{CoarseSolve, Cycle, Model, ModelParameters, Transfer};
use rksmith::scheme::catalogue;
use rksmith::{Result, Silent};
use serde_json::{Value, json};
use std::hint::black_box;

/// The bytes a second of a = b + s c, counting the three arrays once each.
fn triad(count: usize) -> Result<f64> {
    let mut a = vec![0.0f64; count];
    let b = vec![1.0f64; count];
    let c = vec![2.0f64; count];
    let sweep = || {
        a.iter_mut()
            .zip(black_box(&b))
            .zip(black_box(&c))
            .for_each(|((a, b), c)| *a = b + 0.5 * c);
        black_box(&mut a);
        Ok(())
    };
    Ok(24.0 * count as f64 / fastest(30, sweep)?.1)
}

/// The cycle of Birken, Bull and Jameson with their RK4, on 2D convection-diffusion.
fn sawtooth(cells: usize, levels: usize) -> Result<Solver> {
    let mut parameters = ModelParameters::default();
    let mut cycle = Cycle::default();
    parameters.dim = 2;
    cycle.levels = levels;
    cycle.post = 0;
    cycle.transfer = Transfer::Agglomeration;
    cycle.coarse_solve = CoarseSolve::Smoother;
    // The viscosity shrinks with the cells, so that the scheme is stable at every size.
    let scale = 128.0 / cells as f64;
    let problem = Model::ConvectionDiffusion
        .with(&parameters)?
        .with_cells(cells)?
        .with_viscosity(0.001 * scale)?
        .with_time_step(0.5)?;
    Solver::new(
        &catalogue::find("birken-rk4")?.scheme.clone().into(),
        &problem,
        &cycle,
        &SolveOptions::default(),
    )
}

pub(crate) fn multigrid() -> Result<Value> {
    let measure = |cells: usize| {
        let time = |solver: &mut Solver, threads: usize| {
            let cycle = || {
                solver.cycle();
                Ok(())
            };
            on_threads(threads, || fastest(15, cycle)).map(|(_, seconds)| seconds)
        };
        let (mut solver, bytes) = with_size(|| sawtooth(cells, max_levels(cells)))?;
        let before = solver.error_norm();
        let seconds = time(&mut solver, 1)?;
        let rate = (solver.error_norm() / before).powf(1.0 / 15.0);
        let threaded = time(&mut solver, 2)?;
        // The first of four stages streams three fields, and the others four.
        let stage =
            (3 + 3 * 4) as f64 * 8.0 * (cells * cells) as f64 / time(&mut sawtooth(cells, 1)?, 1)?;
        Ok(json!({
            "cells": cells,
            "seconds": seconds,
            "threaded": threaded,
            "bytes": bytes,
            "rate": rate,
            "stage": stage,
            "triad": triad(cells * cells)?,
        }))
    };
    [512, 1024, 2048].map(measure).into_iter().collect()
}

/// The best time of the plain kernels, and of the fused ones on one and two threads, with the bytes for each cell.
/// `once` returns a time and a peak of memory. Taking turns lets a slow spell of the machine hit all three alike.
fn kernels_in_turns(
    mesh: &Mesh,
    mesh_bytes: usize,
    rounds: usize,
    once: impl Fn(Kernel, usize) -> Result<(f64, usize)>,
) -> Result<Value> {
    let settings = [(Kernel::Plain, 1), (Kernel::Fused, 1), (Kernel::Fused, 2)];
    let mut times = [f64::INFINITY; 3];
    let mut bytes = 0;
    for _ in 0..rounds {
        for (best, (kernel, threads)) in times.iter_mut().zip(settings) {
            let (time, peak) = once(kernel, threads)?;
            *best = best.min(time);
            bytes = peak;
        }
    }
    let cells = mesh.cells();
    Ok(json!({
        "cells": cells,
        "plain": times[0],
        "one": times[1],
        "two": times[2],
        "bytes": (bytes + mesh_bytes) as f64 / (cells[0] * cells[1]) as f64,
    }))
}

/// Nanoseconds for each cell and work unit, set-up included, and bytes for each cell.
pub(crate) fn flow() -> Result<Value> {
    let measure = |(cells, topology, cycles): ([usize; 2], Topology, usize)| {
        let mut shape = MeshOptions::default();
        let count = (cells[0] * cells[1]) as f64;
        shape.cells = cells;
        shape.topology = topology;
        let (mesh, mesh_bytes) = with_size(|| Mesh::generate(&Airfoil::naca("0012")?, &shape))?;
        let once = |kernel: Kernel, threads: usize| -> Result<(f64, usize)> {
            let mut options = FlowOptions::default();
            options.kernel = kernel;
            options.orders = 30.0;
            options.cycles = if kernel == Kernel::Plain {
                cycles / 3
            } else {
                cycles
            };
            let solve = || {
                run(
                    &catalogue::find("martinelli-jameson")?.scheme,
                    &mesh,
                    Condition::new(0.8, 1.25)?,
                    &options,
                    &Silent,
                )
            };
            on_threads(threads, || with_memory(solve))
                .map(|(flow, bytes)| (1e9 * flow.seconds / flow.work_units / count, bytes))
        };
        kernels_in_turns(&mesh, mesh_bytes, 4, once)
    };
    [([160, 32], Topology::C, 150), ([512, 512], Topology::O, 36)]
        .map(measure)
        .into_iter()
        .collect()
}

/// The seconds that `rk-implicit-line` needs for eight orders, set-up included, and bytes for each cell.
pub(crate) fn sweeps() -> Result<Value> {
    let scheme = &catalogue::find("rk-implicit-line")?.scheme;
    let measure = |cells: [usize; 2]| {
        let mut shape = MeshOptions::default();
        shape.cells = cells;
        let (mesh, mesh_bytes) = with_size(|| Mesh::generate(&Airfoil::naca("0012")?, &shape))?;
        kernels_in_turns(&mesh, mesh_bytes, 5, |kernel, threads| {
            let mut options = FlowOptions::for_scheme(scheme);
            options.kernel = kernel;
            let solve = || run(scheme, &mesh, Condition::new(0.8, 1.25)?, &options, &Silent);
            on_threads(threads, || with_memory(solve)).map(|(flow, bytes)| (flow.seconds, bytes))
        })
    };
    [[160, 32], [640, 128]].map(measure).into_iter().collect()
}

/// The same for a turbulent flow on 384x128 cells.
pub(crate) fn turbulent() -> Result<Value> {
    let scheme = &catalogue::find("rk-implicit-viscous")?.scheme;
    let mut viscous = Viscous::new(9e6);
    viscous.turbulence = Turbulence::SpalartAllmaras;
    let mut shape = MeshOptions::for_viscous(&viscous);
    shape.cells = [384, 128];
    let (mesh, mesh_bytes) = with_size(|| Mesh::generate(&Airfoil::naca("0012")?, &shape))?;
    kernels_in_turns(&mesh, mesh_bytes, 2, |kernel, threads| {
        let mut options = FlowOptions::for_scheme(scheme).with_viscous(viscous);
        options.kernel = kernel;
        let solve = || run(scheme, &mesh, Condition::new(0.7, 1.49)?, &options, &Silent);
        on_threads(threads, || with_memory(solve)).map(|(flow, bytes)| (flow.seconds, bytes))
    })
}
