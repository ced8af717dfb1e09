//! `design`

use super::describe;
use crate::args::values::{List, bound, counts, range, set};
use crate::args::{CycleArgs, ProblemArgs, Setting, SmoothingArgs, find};
use crate::output::{short, significant};
use crate::{Context, Output};
use rayon::prelude::*;
use rksmith::design::{
    Coefficient, Design, DesignOptions, Objective, Score, best_rival, design_range,
    design_worst_case,
};
use rksmith::fourier::{Metrics, Travel, analyze};
use rksmith::io::{SchemeFile, check_writable, parse_number};
use rksmith::report::fourier_figures;
use rksmith::scheme::{CflConvention, TableAxes};
use rksmith::{Error, Problem, Result};
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args, Debug)]
pub(crate) struct Args {
    /// Writes the scheme, or the table, to a file
    #[arg(long, short, value_name = "FILE")]
    pub(super) output: Option<PathBuf>,
    /// With euler, designs a scheme for every listed cell, and not one for the worst; it resumes if interrupted
    #[arg(long)]
    table: bool,
    #[command(flatten)]
    pub(super) goal: GoalArgs,
    #[command(flatten)]
    smoothing: SmoothingArgs,
    #[command(flatten)]
    implicit: crate::args::ImplicitArgs,
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    cycle: CycleArgs,
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Design")]
pub(super) struct GoalArgs {
    /// The number of stages. A list, or a range such as 1..6, is ranked by convergence per unit of work
    #[arg(long, value_name = "M", value_parser = counts, allow_hyphen_values = true)]
    stages: Option<List<usize>>,
    /// cycle, cycle-simplified, smoothing, propagation, cfl, integral, high-integral or hybrid
    /// [default: cycle; cfl for a spectrum or with --order; hybrid for central differences, or smoothing with --implicit]
    #[arg(long)]
    objective: Option<Objective>,
    /// The n of the hybrid objective, ln(high integral / cfl^n) [default: 25]
    #[arg(long, value_name = "N", value_parser = parse_number)]
    hybrid_exponent: Option<f64>,
    /// The reduction at which `propagation` counts a mode as gone [default: 1e-6]
    #[arg(long, value_name = "X", value_parser = parse_number)]
    tolerance: Option<f64>,
    /// The order of accuracy, 1 to 4; above 2 it holds on linear problems only [default: 1]
    #[arg(long, value_name = "P")]
    order: Option<usize>,
    /// A cap on the smoothing factor
    #[arg(long, value_name = "X", value_parser = parse_number, allow_hyphen_values = true)]
    max_smoothing_factor: Option<f64>,
    /// A floor under the CFL number
    #[arg(long, value_name = "X", value_parser = parse_number, allow_hyphen_values = true)]
    min_cfl: Option<f64>,
    /// Demands a step that is stable by itself, whatever the objective
    #[arg(long)]
    stable: bool,
    /// Demands stability at the designed step only, and not at every smaller one
    #[arg(long)]
    pointwise: bool,
    /// The stages of a separate post-smoother
    #[arg(long, value_name = "M")]
    post_stages: Option<usize>,
    /// The stages of a separate scheme for coarse levels
    #[arg(long, value_name = "M")]
    coarse_stages: Option<usize>,
    /// The stages that evaluate dissipation, such as 1,3,5; this makes the scheme additive
    #[arg(long, value_name = "LIST", value_parser = counts)]
    dissipation_stages: Option<List<usize>>,
    /// Optimises mu too, from 1/64 to 1/16 unless bounded
    #[arg(long)]
    free_mu: bool,
    /// Demands stability for every mu in a range
    #[arg(long, value_name = "LOW..HIGH", value_parser = range)]
    mu_range: Option<(f64, f64)>,
    /// Bounds or fixes alphaK, betaK, cfl, mu, epsilon, eta, cutoff1 or cutoff2, as in alpha1=0.25 or beta3=0.5..1; repeatable
    #[arg(long, visible_alias = "fix", value_name = "NAME=RANGE", value_parser = bound)]
    bound: Vec<(Coefficient, f64, f64)>,
    /// A scheme from which a local search starts too; repeatable
    #[arg(long, value_name = "SCHEME")]
    start: Vec<String>,
    /// The number of random starts of a local search
    #[arg(long, value_name = "N")]
    restarts: Option<usize>,
    /// Seeds those starts [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

fn options(args: &Args, stages: usize, setting: &Setting) -> Result<DesignOptions> {
    let (goal, problem, is_su2) = (
        &args.goal,
        &setting.problems[0],
        args.problem.convention() == CflConvention::Su2,
    );
    let usual = match Objective::default_for(problem) {
        Objective::Cycle if args.implicit.is_given() && !is_su2 => Objective::Cycle,
        _ if args.implicit.is_given() => Objective::Smoothing,
        _ if is_su2 => Objective::Hybrid,
        Objective::Hybrid if goal.post_stages.or(goal.coarse_stages).is_some() => Objective::Cycle,
        Objective::Cycle if goal.order.is_some_and(|order| order > 1) => Objective::Cfl,
        usual => usual,
    };
    let mut options = DesignOptions::new(stages, goal.objective.unwrap_or(usual));
    let strays = [
        (goal.hybrid_exponent, "--hybrid-exponent", Objective::Hybrid),
        (goal.tolerance, "--tolerance", Objective::Propagation),
    ];
    if let Some((_, flag, objective)) = strays
        .into_iter()
        .find(|(given, _, objective)| given.is_some() && *objective != options.objective)
    {
        return Err(Error::Invalid(format!(
            "{flag} belongs to the objective `{objective}`, not to `{}`",
            options.objective
        )));
    }
    set(&mut options.hybrid_exponent, goal.hybrid_exponent);
    set(&mut options.order, goal.order);
    set(&mut options.seed, goal.seed);
    options.pointwise = goal.pointwise;
    (options.max_smoothing_factor, options.min_cfl) = (goal.max_smoothing_factor, goal.min_cfl);
    (options.stable, options.stable_cycle, options.cycle) = (
        goal.stable,
        is_su2 && !args.implicit.is_given(),
        setting.cycle.clone(),
    );
    options.implicit = args.implicit.operator(None)?;
    (options.post_stages, options.coarse_stages) = (goal.post_stages, goal.coarse_stages);
    (options.free_mu, options.mu_range, options.restarts) =
        (goal.free_mu, goal.mu_range, goal.restarts);
    // In a ranking, a pattern is cut to each stage count.
    let ranked = goal
        .stages
        .as_ref()
        .is_some_and(|counts| counts.0.len() > 1);
    options.dissipation_stages = goal.dissipation_stages.as_ref().map(|list| {
        list.0
            .iter()
            .copied()
            .filter(|&k| !ranked || k <= stages)
            .collect()
    });
    options.residual_smoothing = args.smoothing.family(None)?;
    options.bounds = goal
        .bound
        .iter()
        .copied()
        .chain(
            args.smoothing
                .epsilon
                .map(|epsilon| (Coefficient::Epsilon, epsilon, epsilon)),
        )
        .chain(args.implicit.bounds())
        .collect();
    if let Some((fixed, ..)) = args
        .implicit
        .bounds()
        .find(|fixed| goal.bound.iter().any(|bound| bound.0 == fixed.0))
    {
        return Err(Error::Invalid(format!(
            "{fixed} is both given and bounded; leave out one of the two"
        )));
    }
    options.starts = goal
        .start
        .iter()
        .map(|word| {
            find(word, None)?
                .scheme()?
                .in_convention(args.problem.convention())
        })
        .collect::<Result<_>>()?;
    let cells = if let Problem::Scalar(scalar) = problem {
        scalar.cells()
    } else {
        options.travel.cells
    };
    options.travel = Travel::new(cells, goal.tolerance.unwrap_or(options.travel.tolerance))?;
    Ok(options)
}

fn design(options: &DesignOptions, setting: &Setting, context: &Context<'_>) -> Result<Design> {
    match (&setting.problems[..], &setting.axes) {
        // Sweeps have a direction, so an implicit design takes the angles as they are, and not mirrored into one quadrant.
        ([Problem::Euler(cell), _, ..], Some([mach, angle, ratio]))
            if options.implicit.is_none() =>
        {
            design_range(
                cell,
                &TableAxes::new(mach, angle, ratio)?,
                options,
                context.host.monitor,
            )
        }
        (problems, _) => design_worst_case(problems, options, context.host.monitor),
    }
}

/// A score as JSON, with its gap.
fn scored(score: Score) -> serde_json::Value {
    let mut fields = json!(score);
    fields["gap"] = json!(score.gap());
    fields
}

/// Designs for each stage count, and returns the best with its options.
fn rank(
    args: &Args,
    counts: &[usize],
    setting: &Setting,
    context: &Context<'_>,
    output: &mut Output,
) -> Result<(Design, DesignOptions)> {
    let (mut designs, mut refusal) = (Vec::new(), None);
    let all: Vec<DesignOptions> = counts
        .iter()
        .map(|&stages| options(args, stages, setting))
        .collect::<Result<_>>()?;
    // A count that no scheme can have is refused before the others are designed.
    counts.iter().try_for_each(|&stages| {
        rksmith::Scheme::from_gamma(&vec![1.0; stages.min(1000)]).map(drop)
    })?;
    for options in all {
        match design(&options, setting, context) {
            Ok(design) => designs.push((design, options)),
            Err(error @ Error::Infeasible { .. }) => output.notes([format!(
                "at {} stages: {}",
                options.stages,
                refusal.insert(error)
            )]),
            Err(error) if options.stages < options.order => refusal = Some(error),
            Err(error) => return Err(error),
        }
    }
    designs.sort_by(|a, b| b.0.merit.total_cmp(&a.0.merit));
    let Some(best) = designs.first().map(|(design, _)| design.merit) else {
        return Err(refusal.unwrap_or(Error::Invalid("there is no stage count".into())));
    };
    if counts.len() > 1 {
        let row = |(design, _): &(Design, _)| {
            vec![
                design.scheme.stages().to_string(),
                short(design.scheme.cfl()),
                short(design.objective.value),
                format!("{:.3}", design.merit / best),
            ]
        };
        output.table(
            "Stage counts, best first",
            &[
                "stages",
                "cfl",
                &designs[0].0.objective.name.to_string(),
                "speed per unit of work",
            ],
            designs.iter().map(row),
        );
        let entry = |(design, _): &(Design, _)| {
            json!({
                "stages": design.scheme.stages(),
                "merit": design.merit,
                "scheme": design.scheme,
                "objective": scored(design.objective),
            })
        };
        output.set("ranking", designs.iter().map(entry).collect::<Vec<_>>());
    }
    Ok(designs.swap_remove(0))
}

/// The analysis of the problem on which the scheme does worst.
fn worst_case(
    design: &Design,
    setting: &Setting,
    output: &mut Output,
) -> Result<(Problem, Metrics)> {
    let mut worst: Option<(f64, Problem, Metrics)> = None;
    let analysed = |problem: &Problem| {
        let problem = design
            .scheme
            .mu()
            .map_or(Ok(problem.clone()), |mu| problem.with_mu(mu))?;
        analyze(&design.scheme, &problem, &setting.cycle).map(|analysis| (problem, analysis))
    };
    for (problem, analysis) in setting
        .problems
        .par_iter()
        .map(analysed)
        .collect::<Result<Vec<_>>>()?
    {
        let metrics = analysis.metrics;
        let badness = match design.objective.name {
            Objective::Cycle => metrics.cycle_factor,
            Objective::CycleSimplified | Objective::Propagation => metrics.cycle_factor_simplified,
            Objective::Smoothing => metrics.smoothing_factor,
            Objective::Cfl => metrics.cfl_limit.map(|limit| -limit),
            Objective::Integral => metrics.integral,
            _ => metrics.high_integral,
        };
        output.notes(analysis.notes);
        if worst
            .as_ref()
            .is_none_or(|worst| badness.unwrap_or(0.0) > worst.0)
        {
            worst = Some((badness.unwrap_or(0.0), problem, metrics));
        }
    }
    worst
        .map(|(_, problem, metrics)| (problem, metrics))
        .ok_or_else(|| Error::Invalid("there is no problem".into()))
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<Output> {
    let counts = &args
        .goal
        .stages
        .as_ref()
        .ok_or_else(|| Error::Invalid("give the number of stages with --stages".into()))?
        .0;
    args.output.as_deref().map(check_writable).transpose()?;
    let setting = args.problem.setting(&args.cycle, false, context)?;
    let mut output = Output::new(format!("Design for {}", setting.label));
    output.notes(&setting.notes);
    if args.table {
        let [stages] = counts[..] else {
            return Err(Error::Invalid("a table has one stage count".into()));
        };
        return super::table::run(
            args,
            &options(args, stages, &setting)?,
            &setting,
            output,
            context,
        );
    }
    let (mut design, options) = rank(args, counts, &setting, context, &mut output)?;
    let rival = best_rival(&design, &setting.problems, &options)?;
    design.scheme = design.scheme.with_convention(args.problem.convention());
    let (problem, metrics) = worst_case(&design, &setting, &mut output)?;
    output.notes(
        design
            .notes
            .iter()
            .cloned()
            .chain(describe::warnings(&metrics)),
    );
    if context.given.has("dt") && context.given.of::<CycleArgs>().is_empty() {
        output.notes(["this is a design for two grids. With --dt, `solve` defaults to --levels all --post 0 \
            --transfer agglomeration --coarse-solve smoother; give those flags here to design for that"]);
    }
    let given = context.given;
    output.notes(given.idle(
        !design.searched,
        &["start", "restarts", "seed"],
        "this design is convex, and needs no search",
    ));
    let is_of_cycle = matches!(
        options.objective,
        Objective::Cycle | Objective::CycleSimplified | Objective::Propagation
    );
    let is_unseeded = options.restarts == Some(0)
        && !options.starts.is_empty()
        && !is_of_cycle
        && options.post_stages.is_none();
    output.notes(given.idle(
        design.searched && is_unseeded,
        &["seed"],
        "there are no random starts",
    ));
    if options.objective != Objective::Propagation {
        output.notes(args.problem.idle_cells(&args.cycle, context));
    }
    output.notes(crate::idle::for_implicit(given, &design.scheme));
    let bounds_acoustic = args
        .goal
        .bound
        .iter()
        .any(|bound| bound.0 == Coefficient::AcousticCutoff);
    output.notes(
        (bounds_acoustic && matches!(setting.problems[0], Problem::Scalar(_)))
            .then_some("cutoff1 has no effect: a scalar problem has no acoustic wave"),
    );
    if options.pointwise {
        output.notes([
            "this design need not be stable at smaller steps; its CFL limit says up to where it is",
        ]);
    }
    if options.stable_cycle {
        output.notes(["SU2 has stalled or diverged with schemes that this model finds stable; confirm the result \
            with `rksmith tune`"]);
    }

    let score = design.objective;
    let gap = score.gap().map_or(String::new(), |gap| {
        format!(", gap {}", significant(gap, 2))
    });
    let proof = score.bound.map_or(String::new(), |bound| {
        format!(", bound {}{gap}", significant(bound, 7))
    });
    let mut facts = vec![(
        "objective",
        format!(
            "{} = {} ({}{proof})",
            score.name,
            significant(score.value, 7),
            score.status
        ),
    )];
    facts.extend(
        describe::metrics(&metrics)
            .into_iter()
            .take(5)
            .filter_map(|(name, figure)| Some((name, figure?))),
    );
    facts.extend((options.order > 1).then(|| ("order", describe::order(&metrics))));
    facts.extend(rival.as_ref().map(|rival| {
        let stages = if rival.stages == design.scheme.stages() {
            String::new()
        } else {
            format!(" in {} stages; the gain is per stage", rival.stages)
        };
        (
            "gain over the catalogue",
            format!(
                "{:.3} times {} at its best CFL, {} ({} = {}{stages})",
                rival.gain,
                rival.name,
                short(rival.cfl),
                score.name,
                short(rival.value)
            ),
        )
    }));
    describe::scheme(&mut output, "Scheme", &design.scheme);
    output.facts(
        &format!(
            "Predicted for {}{}",
            setting.label,
            if setting.problems.len() > 1 {
                ", in the worst case"
            } else {
                ""
            }
        ),
        facts,
    );
    output.set_results(
        vec![json!({ "scheme": design.scheme, "metrics": metrics, "objective": scored(score), "rival": rival })],
        false,
    );
    if let Some(path) = &args.output {
        let mut file = SchemeFile::new(design.scheme.clone());
        (file.problem, file.objective) = (context.given.problem(), Some(score));
        // The scheme holds the mu that it was designed for, which may not be the one that the search began with.
        file.problem
            .retain(|name, _| name != "mu" || !options.free_mu);
        // With --dt, `solve` has another default cycle, and must not take it for this file.
        let cycle = &setting.cycle;
        let shape = [
            ("levels", cycle.levels.to_string()),
            ("post", cycle.post.to_string()),
            ("transfer", cycle.transfer.to_string()),
            ("coarse-solve", cycle.coarse_solve.to_string()),
        ];
        for (flag, value) in shape.into_iter().filter(|_| context.given.has("dt")) {
            file.problem.entry(flag).or_insert(value.into());
        }
        file.write(path)?;
    }
    if context.host.figures {
        output.page.figures =
            fourier_figures(&[("design", &design.scheme)], &problem, &setting.cycle)?;
    }
    Ok(output)
}
