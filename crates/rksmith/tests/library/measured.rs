//! Linear multigrid against published and independently computed rates.

use crate::common::*;
use rayon::prelude::*;
use rksmith::fourier::cycle_factor;
use rksmith::multigrid::{Boundary, Initial, Measurement, SolveOptions, solve};
use rksmith::problem::{CoarseSolve, Cycle, Discretisation, Model, ModelParameters, Transfer};
use rksmith::{Silent, Smoother};

pub(crate) fn measure(
    smoother: &Smoother,
    problem: &Discretisation,
    cycle: &Cycle,
    change: impl FnOnce(&mut SolveOptions),
) -> Measurement {
    solve(
        smoother,
        problem,
        cycle,
        &with(SolveOptions::default(), change),
        &Silent,
    )
    .unwrap()
}

/// The time step of Birken, Bull and Jameson.
pub(crate) fn unsteady(dim: usize, angle: f64, cells: usize) -> Discretisation {
    let parameters = with(ModelParameters::default(), |p| {
        (p.dim, p.angle) = (dim, angle)
    });
    Model::ConvectionDiffusion
        .with(&parameters)
        .unwrap()
        .with_cells(cells)
        .unwrap()
        .with_time_step(0.5)
        .unwrap()
}

/// Their cycle.
pub(crate) fn sawtooth(levels: usize) -> Cycle {
    with(Cycle::default(), |c| {
        (c.levels, c.post, c.transfer, c.coarse_solve) =
            (levels, 0, Transfer::Agglomeration, CoarseSolve::Smoother)
    })
}

#[test]
fn convection_diffusion_matches_every_row() {
    let compare = |row: &Row| {
        let problem = unsteady(
            row.count("dim"),
            if row.text("angle") == "pi/2" {
                90.0
            } else {
                45.0
            },
            row.count("cells"),
        );
        let cycle = with(sawtooth(row.count("levels")), |c| {
            c.coarse_solve = row.text("coarse_solve").parse().unwrap()
        });
        let smoother = match row.text("smoother") {
            "GMRES" => Smoother::Gmres(row.count("k")),
            "ImpE" => Smoother::ImplicitEuler {
                steps: row.count("k"),
                cfl: row.number("pseudo_cfl"),
            },
            "SGS" => Smoother::SymmetricGaussSeidel,
            "ILS" => Smoother::LineX,
            name => named(&format!("birken-{name}")).into(),
        };
        if problem.dim() == 2 && row.text("k").parse().is_ok_and(|k: usize| k >= 3) {
            return (
                measure(&smoother, &problem, &cycle, |_| {}).rate,
                row.number("asymptotic_rate"),
                0.03,
            );
        }
        let history = measure(&smoother, &problem, &cycle, |o| {
            (o.initial, o.cycles) = (Initial::Step, 12)
        })
        .history;
        let first = if row.text("table") == "6" { 0 } else { 2 };
        let rate = root(history[first + 10] / history[first], 10);
        // In three rows the error ends below the round-off of a solution of size 5, which the reference iterated on,
        // so its `rate` is noise there. These values come from a dense solver on the error equation.
        if history[12] < 1e-14 {
            return (
                rate,
                if row.text("table") == "10" {
                    0.047715
                } else {
                    0.049688
                },
                1e-5,
            );
        }
        if problem.dim() == 1 {
            (rate, row.number("paper_rate"), 1e-4)
        } else {
            (rate, row.number("rate"), 1e-3)
        }
    };
    let (rows, mut misses) = (reference("convection-diffusion"), Misses::default());
    for (row, (ours, expected, tolerance)) in rows
        .iter()
        .zip(rows.par_iter().map(compare).collect::<Vec<_>>())
    {
        let label = ["table", "cells", "coarse_solve", "smoother", "k"]
            .map(|column| row.text(column))
            .join(" ");
        misses.near(ours, expected, tolerance, label);
    }
    misses.assert_none();
}

#[test]
fn two_thousand_nodes_confirm_every_prediction() {
    let mut misses = Misses::default();
    for row in reference("polynomial-schemes") {
        let problem = row
            .text("model")
            .parse::<Model>()
            .unwrap()
            .standard()
            .with_cells(2000)
            .unwrap();
        let rate = measure(&row.scheme().into(), &problem, &Cycle::default(), |_| {}).rate;
        misses.near(
            root(rate, 2 * row.count("stages")),
            row.number("cycle_root"),
            0.003,
            format!("{} m={}", row.text("table"), row.text("stages")),
        );
    }
    misses.assert_none();
}

#[test]
fn poisson_has_the_textbook_rates() {
    let problem = Model::Poisson
        .with(&with(ModelParameters::default(), |p| p.dim = 2))
        .unwrap();
    let mut misses = Misses::default();
    for (smoother, rates) in [
        (Smoother::Jacobi(0.8), [0.600, 0.360, 0.216, 0.137]),
        (Smoother::GaussSeidel, [0.400, 0.192, 0.118, 0.084]),
    ] {
        for (sweeps, expected) in (1usize..).zip(rates) {
            let cycle = with(Cycle::default(), |c| {
                (c.pre, c.post) = (sweeps.div_ceil(2), sweeps / 2)
            });
            misses.near(
                cycle_factor(&smoother, &problem, &cycle).unwrap(),
                expected,
                1e-3,
                format!("{smoother:?} {sweeps} predicted"),
            );
            let measured = measure(&smoother, &problem, &cycle, |_| {}).rate;
            misses.near(
                measured,
                expected,
                0.006,
                format!("{smoother:?} {sweeps} measured"),
            );
        }
    }
    misses.assert_none();
}

#[test]
fn boundaries_work_with_both_transfers_and_flow_directions() {
    for (transfer, angle) in [Transfer::Linear, Transfer::Agglomeration]
        .into_iter()
        .flat_map(|transfer| [(transfer, 30.0), (transfer, 210.0)])
    {
        let cycle = with(Cycle::default(), |c| {
            (c.levels, c.transfer, c.kind) = (4, transfer, "w".parse().unwrap())
        });
        let parameters = with(ModelParameters::default(), |p| {
            (p.dim, p.angle) = (2, angle)
        });
        let rate = |model: Model, smoother: Smoother, boundary| {
            measure(
                &smoother,
                &model.with(&parameters).unwrap().with_cells(32).unwrap(),
                &cycle,
                |o| (o.boundary, o.cycles) = (boundary, 60),
            )
            .rate
        };
        let inflow = rate(
            Model::U1,
            named("van-leer-u1-3").with_cfl(1.0).unwrap().into(),
            Boundary::Inflow,
        );
        let dirichlet = rate(
            Model::Poisson,
            Smoother::SymmetricGaussSeidel,
            Boundary::Dirichlet,
        );
        assert!(
            inflow < 0.4 && dirichlet < 0.2,
            "{transfer} {angle}: {inflow} {dirichlet}"
        );
    }
}

#[test]
fn divergence_is_reported_with_its_rate_before_overflow() {
    let (scheme, problem) = (
        named("forward-euler").with_cfl(30.0).unwrap().into(),
        Model::U1.standard(),
    );
    let run = measure(&scheme, &problem, &Cycle::default(), |o| o.cycles = 100_000);
    assert!(run.diverged && run.cycles < 100 && run.history.iter().all(|norm| norm.is_finite()));
    assert_near(
        run.rate / cycle_factor(&scheme, &problem, &Cycle::default()).unwrap(),
        1.0,
        0.013,
    );
    // Step data hides this divergence.
    assert_near(
        measure(
            &named("birken-rk2").into(),
            &unsteady(2, 45.0, 128),
            &sawtooth(7),
            |_| {},
        )
        .rate,
        1.138,
        0.0015,
    );
}

#[test]
fn a_grid_that_cannot_be_coarsened_is_refused_with_sizes_that_can() {
    let result = solve(
        &Smoother::Gmres(2),
        &unsteady(1, 0.0, 100),
        &sawtooth(5),
        &SolveOptions::default(),
        &Silent,
    );
    assert_refused(result, "use 96 or 112 cells, or at most 3 levels");
    assert_refused(Model::U1.standard().with_cells((1 << 26) + 2), "limit");
}
