//! Figures and pages. A browser opens one in `python/tests`.

use crate::common::*;
use rksmith::Complex64;
use rksmith::problem::Cycle;
use rksmith::report::{Page, fourier_figures};

#[test]
fn a_figures_data_is_what_was_analysed() {
    let figures = fourier_figures(
        &[("=euler", &named("forward-euler").with_cfl(0.5).unwrap())],
        &model("u1"),
        &Cycle::default(),
    )
    .unwrap();
    let rows = |index: usize, series: &str| -> Vec<(f64, f64)> {
        let records = csv::Reader::from_reader(figures[index].csv.as_bytes())
            .into_deserialize()
            .map(Result::unwrap);
        records
            .filter(|row: &(String, u32, f64, f64)| row.0 == series)
            .map(|row| (row.2, row.3))
            .collect()
    };
    // A name that a spreadsheet would run is quoted.
    let (boundary, damping) = (rows(0, "|g| = 1, =euler"), rows(1, "'=euler, step"));
    assert!(boundary.len() > 100 && damping.len() > 100);
    boundary
        .iter()
        .for_each(|(x, y)| assert_near((x + 2.0).hypot(*y), 2.0, 1e-3));
    damping
        .iter()
        .for_each(|(theta, g)| assert_near(*g, (0.5 * std::f64::consts::PI * theta).cos(), 1e-8));
}

#[test]
fn a_page_for_a_million_eigenvalues_stays_small_and_its_text_stays_text() {
    let fill = |k: u32| {
        Complex64::new(
            -(f64::from(k) * 0.754_877_666).fract(),
            (f64::from(k) * 0.569_840_291).fract(),
        )
    };
    let figures = fourier_figures(
        &[("<script>", &named("rk4"))],
        &spectrum((0..1_000_000).map(fill)),
        &Cycle::default(),
    )
    .unwrap();
    let html = with(Page::default(), |page| {
        (page.figures, page.title, page.notes) =
            (figures, "<script>".into(), vec!["<script>".into()])
    })
    .html();
    assert!(
        html.len() < 5_000_000 && !html.contains("<script") && html.contains("&lt;script&gt;"),
        "{}",
        html.len()
    );
}
