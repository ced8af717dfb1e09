//! Every catalogue entry against what its source claims for it.

use crate::common::*;
use rksmith::problem::{EulerCell, Su2Cell};
use rksmith::scheme::catalogue::{self, Entry};

/// The root of the factor that Haelterman et al. print for an entry, and ours.
fn printed_and_ours(entry: &Entry) -> (f64, f64) {
    let words: Vec<&str> = entry.name.trim_start_matches("van-").split('-').collect();
    let stages = entry.scheme.stages();
    let ours = metrics(&entry.scheme, &model(words[1]));
    let two_grid = ours
        .cycle_factor_simplified
        .map_or(f64::INFINITY, |factor| root(factor, 2 * stages));
    if words.len() == 4 {
        let is_own = |row: &&Row| {
            ["model", "kind", "placement"].map(|column| row.text(column)) == words[1..]
        };
        return (
            reference("residual-smoothing")
                .iter()
                .find(is_own)
                .unwrap()
                .number("paper_simplified_root"),
            two_grid,
        );
    }
    let objective = if words[0] == "leer" {
        "smoothing"
    } else {
        "cycle-simplified"
    };
    let rows = reference("polynomial-schemes");
    let row = rows.iter().find(|row| {
        (
            row.text("model"),
            row.count("stages"),
            row.text("objective"),
        ) == (words[1], stages, objective)
    });
    match (row.unwrap(), objective) {
        (row, "smoothing") => (
            row.number("paper_smoothing_root"),
            root(ours.smoothing_factor.unwrap(), stages),
        ),
        (row, _) => (row.number("paper_simplified_root"), two_grid),
    }
}

/// Whether an entry does what is claimed for it. A new family of entries needs a claim here.
fn meets_its_claim(entry: &Entry) -> bool {
    let scheme = &entry.scheme;
    let on_jst = || {
        metrics(
            scheme,
            &model("jst")
                .with_mu(scheme.mu().unwrap_or(1.0 / 32.0))
                .unwrap(),
        )
    };
    match entry.name.split('-').next().unwrap() {
        "forward" | "rk2" | "rk3" | "rk4" => scheme.order() == scheme.stages(),
        "martinelli" | "jameson" => on_jst().stable,
        "adflow" => metrics(scheme, &model("u1")).stable,
        "su2" => metrics(scheme, &Su2Cell::default().fine().unwrap().into()).stable,
        // Their schemes for high CFL numbers are slightly unstable as printed.
        "hosseini" => on_jst().max_amplification < 1.002,
        "van" | "haelterman" => {
            let (printed, ours) = printed_and_ours(entry);
            // The paper's two-grid figures lie up to this far below the suprema of unspoilt schemes.
            ours <= printed + 0.0016
        }
        // `measured` runs Birken's schemes against his tables, and `tuning` and `implicit_flow` the tuned ones against their
        // baselines.
        "birken" | "tuned" => true,
        "rk" => {
            metrics(scheme, &EulerCell::default().into())
                .smoothing_factor
                .unwrap()
                < 0.75
        }
        other => panic!("no claim is known for `{other}`"),
    }
}

#[test]
fn every_entry_meets_its_claim_or_is_nominal() {
    let failing: Vec<&Entry> = catalogue::entries()
        .iter()
        .filter(|entry| !meets_its_claim(entry))
        .collect();
    let names: Vec<&str> = failing.iter().map(|entry| entry.name.as_str()).collect();
    assert_eq!(
        names,
        [
            "haelterman-u1-5",
            "haelterman-u2-uirs-stage",
            "haelterman-u2-uirs-operator",
            "haelterman-k3-uirs-operator"
        ]
    );
    assert!(failing.iter().all(|entry| entry.nominal));
}

#[test]
fn corrected_entries_have_their_figures() {
    assert_near(
        metrics(&named("van-leer-u2-6"), &model("u2"))
            .smoothing_factor
            .unwrap(),
        0.080,
        5e-4,
    );
    assert_near(
        metrics(&named("jameson-5"), &model("jst"))
            .cfl_limit
            .unwrap(),
        3.52,
        5e-3,
    );
}
