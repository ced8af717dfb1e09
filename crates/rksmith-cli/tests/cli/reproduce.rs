use crate::common::*;
use serde_json::Value;

fn reproduced(paper: &str) -> (Vec<Value>, Vec<Value>) {
    let output = Place::new().json(&format!("reproduce {paper}"));
    let [rows, claims] = ["rows", "claims"].map(|key| output[key].as_array().unwrap().clone());
    (rows, claims)
}

/// Pins how many rows agree, and how many have each reason. There may be no other.
#[track_caller]
fn assert_reasons(rows: &[Value], agreeing: usize, reasons: &[(&str, usize)]) {
    let count = |words: &str| {
        rows.iter()
            .filter(|row| {
                row["reason"]
                    .as_str()
                    .is_some_and(|reason| reason.contains(words))
            })
            .count()
    };
    let counted: Vec<(&str, usize)> = reasons
        .iter()
        .map(|&(words, _)| (words, count(words)))
        .collect();
    assert_eq!(counted, reasons);
    assert_eq!(
        rows.len() - reasons.iter().map(|reason| reason.1).sum::<usize>(),
        agreeing
    );
    assert_eq!(
        rows.iter().filter(|row| row["reason"].is_null()).count(),
        agreeing
    );
}

fn in_table<'a>(rows: &'a [Value], start: &'a str) -> impl Iterator<Item = &'a Value> {
    rows.iter()
        .filter(move |row| row["table"].as_str().unwrap().starts_with(start))
}

#[test]
fn birken_agrees_in_one_dimension() {
    let (rows, _) = reproduced("birken");
    assert_reasons(
        &rows,
        39,
        &[("root 5 of the published rate", 3), ("unexplained", 317)],
    );
    assert!((3..=15).all(|table| in_table(&rows, &format!("Table {table}:")).count() >= 7));
    assert!(
        ["Table 3:", "Table 4:", "Table 6:"]
            .iter()
            .all(|table| in_table(&rows, table).all(|row| row["reason"].is_null()))
    );
}

#[test]
fn haelterman_is_matched_or_beaten_but_for_its_missed_peaks() {
    let (rows, _) = reproduced("haelterman");
    let reasons = [
        ("start 0.002 below pi / 2", 13),
        ("round to the printed ones", 6),
        ("peak below theta", 1),
        ("better than the printed one", 17),
        ("a proved bound", 15),
        ("unexplained", 100),
    ];
    assert_reasons(&rows, 44, &reasons);
    let designs = rows
        .iter()
        .filter(|row| row["case"].as_str().unwrap().ends_with("our design"));
    assert_eq!(designs.clone().count(), 66);
    let worse: Vec<&str> = designs
        .filter(|row| number(&row["difference"]) > 0.0016)
        .map(|row| row["case"].as_str().unwrap())
        .collect();
    assert!(
        worse.iter().all(|case| case.starts_with("uirs")),
        "{worse:?}"
    );
}

#[test]
fn the_excerpts_claims_are_judged() {
    let (rows, claims) = reproduced("haelterman-2011");
    assert!(
        claims.len() == 2
            && claims[1]["holds"] == true
            && rows.iter().all(|row| row["published"].is_null())
    );
}

#[test]
fn hosseini_alonso_runs_all_fifteen_schemes() {
    let (rows, claims) = reproduced("hosseini-alonso");
    assert_reasons(
        &rows,
        56,
        &[
            ("some mode grows", 9),
            ("flat here", 49),
            ("diverges", 8),
            ("unexplained", 34),
        ],
    );
    assert_eq!(
        (in_table(&rows, "Table 1: log10").count(), claims.len()),
        (30, 2)
    );
}
