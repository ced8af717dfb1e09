//! `design --table`

use super::design::{Args, GoalArgs};
use crate::args::{Setting, SmoothingArgs};
use crate::output::{short, significant};
use crate::{Context, Output};
use rksmith::design::{DesignOptions, design_table};
use rksmith::io::TableFile;
use rksmith::report::fourier_figures;
use rksmith::scheme::TableAxes;
use rksmith::{Error, Problem, Result, Scheme};
use serde_json::json;
use std::sync::Mutex;
use std::time::Instant;

pub(super) fn run(
    args: &Args,
    options: &DesignOptions,
    setting: &Setting,
    mut output: Output,
    context: &Context<'_>,
) -> Result<Output> {
    let (Problem::Euler(cell), Some([mach, angle, ratio])) = (&setting.problems[0], &setting.axes)
    else {
        return Err(Error::Invalid("--table needs --model euler".into()));
    };
    let path = args
        .output
        .as_ref()
        .ok_or_else(|| Error::Invalid("--table needs a file to fill; name it with -o".into()))?;
    let mut file = TableFile::new(TableAxes::new(mach, angle, ratio)?);
    file.problem = context.given.problem();
    file.problem
        .retain(|name, _| !["mach", "angle", "aspect-ratio"].contains(&name));
    file.design = context
        .given
        .of::<GoalArgs>()
        .into_iter()
        .chain(context.given.of::<SmoothingArgs>())
        .collect();
    // Work in progress has a file of its own, so that an older table stays whole until the new one is.
    let partial = path.with_extension(format!(
        "{}.partial",
        path.extension().unwrap_or_default().to_string_lossy()
    ));
    let earlier = TableFile::read(&partial).ok().filter(|old| {
        (&old.axes, &old.problem, &old.design) == (&file.axes, &file.problem, &file.design)
    });
    let finished = earlier.map(|old| old.nodes).unwrap_or_default();
    output.notes((!finished.is_empty()).then(|| {
        format!(
            "resumed with {} cells from {}",
            finished.len(),
            partial.display()
        )
    }));

    let progress = Mutex::new((file.clone(), Instant::now()));
    let save = |nodes: &[(usize, Scheme)]| {
        let (file, due) = &mut *progress
            .lock()
            .unwrap_or_else(|poisoned| poisoned.into_inner());
        file.nodes = nodes.to_vec();
        // Saving a large table after every cell would take longer than designing it.
        let start = Instant::now();
        if start >= *due {
            file.write(&partial)?;
            *due = Instant::now() + 20 * start.elapsed();
        }
        Ok(())
    };
    let result = design_table(
        cell,
        &file.axes,
        options,
        &finished,
        save,
        context.host.monitor,
    );
    let (unfinished, _) = progress
        .into_inner()
        .unwrap_or_else(|poisoned| poisoned.into_inner());
    if matches!(result, Err(Error::Cancelled)) && !unfinished.nodes.is_empty() {
        unfinished.write(&partial)?;
    }
    let design = result?;
    let (places, schemes) = (file.axes.nodes(), design.table.schemes());
    (file.nodes, file.complete) = (schemes.iter().cloned().enumerate().collect(), true);
    file.write(path)?;
    _ = std::fs::remove_file(&partial);

    let by_cfl = |a: &(usize, &Scheme), b: &(usize, &Scheme)| a.1.cfl().total_cmp(&b.1.cfl());
    let [slowest, fastest] = [
        schemes.iter().enumerate().min_by(by_cfl),
        schemes.iter().enumerate().max_by(by_cfl),
    ]
    .map(|end| end.map_or(0, |end| end.0));
    let [m, a, r] = file.axes.shape();
    output.facts(
        &format!("Table in {}", path.display()),
        [
            (
                "cells",
                format!(
                    "{} ({m} Mach numbers, {a} angles, {r} aspect ratios)",
                    schemes.len()
                ),
            ),
            (
                "cfl",
                format!(
                    "{} to {}",
                    short(schemes[slowest].cfl()),
                    short(schemes[fastest].cfl())
                ),
            ),
            (
                "max amplification",
                format!(
                    "{} in {} cells on and between the nodes",
                    significant(design.max_amplification, 8),
                    design.checked
                ),
            ),
            (
                "CFL given up for that",
                format!("at most {:.1}%", 100.0 * design.max_cfl_reduction),
            ),
        ],
    );
    let nodes: Vec<_> = places
        .iter()
        .zip(schemes)
        .map(|([mach, angle, ratio], scheme)| {
            json!({
                "mach": mach,
                "angle": angle,
                "aspect_ratio": ratio,
                "scheme": scheme,
            })
        })
        .collect();
    output.set(
        "table",
        json!({
            "checked": design.checked,
            "max_amplification": design.max_amplification,
            "max_cfl_reduction": design.max_cfl_reduction,
            "nodes": nodes,
        }),
    );
    if context.host.figures {
        let [mach, angle, ratio] = places[slowest];
        let name = format!("Mach {mach}, {angle} degrees, aspect ratio {ratio}");
        output.page.figures = fourier_figures(
            &[(&name, &schemes[slowest])],
            &cell.at(places[slowest]).into(),
            &setting.cycle,
        )?;
    }
    Ok(output)
}
