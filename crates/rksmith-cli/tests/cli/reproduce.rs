use crate::common::*;
use serde_json::Value;

/// The output, in which every figure that is far from the published one has its reason.
fn reproduced(paper: &str) -> (Vec<Value>, Vec<Value>) {
    let output = Place::new().json(&format!("reproduce {paper}"));
    let [rows, claims] = ["rows", "claims"].map(|key| output[key].as_array().unwrap().clone());
    assert!(
        rows.iter().all(|row| row["reason"].is_string()
            || row["difference"].as_f64().is_none_or(|difference| difference.abs() <= 0.1))
    );
    (rows, claims)
}

fn in_table<'a>(rows: &'a [Value], start: &'a str) -> impl Iterator<Item = &'a Value> {
    rows.iter().filter(move |row| row["table"].as_str().unwrap().starts_with(start))
}

#[test]
fn birken_agrees_in_one_dimension() {
    let (rows, _) = reproduced("birken");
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
    let designs = rows.iter().filter(|row| row["case"].as_str().unwrap().ends_with("our design"));
    assert_eq!(designs.clone().count(), 66);
    let worse: Vec<&str> =
        designs.filter(|row| number(&row["difference"]) > 0.0016).map(|row| row["case"].as_str().unwrap()).collect();
    assert!(worse.iter().all(|case| case.starts_with("uirs")), "{worse:?}");
}

#[test]
fn the_excerpts_claims_are_judged() {
    let (rows, claims) = reproduced("haelterman-2011");
    assert!(claims.len() == 2 && claims[1]["holds"] == true && rows.iter().all(|row| row["published"].is_null()));
}

#[test]
fn hosseini_alonso_runs_all_fifteen_schemes() {
    let (rows, claims) = reproduced("hosseini-alonso");
    assert_eq!((in_table(&rows, "Table 1: log10").count(), claims.len()), (30, 2));
}
