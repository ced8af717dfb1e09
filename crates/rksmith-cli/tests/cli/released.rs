//! What the first release wrote still opens, and what it printed is still printed. Never regenerate `data/`.

use crate::common::*;
use serde_json::Value;

/// Every key must still be there, with its number. Times and prose may change, and lists were cut to four entries.
fn assert_kept(then: &Value, now: &Value, path: &str) {
    match then {
        Value::Object(fields) => {
            for (key, field) in fields {
                let kept = now
                    .get(key)
                    .unwrap_or_else(|| panic!("{path}/{key} is gone"));
                assert_kept(field, kept, &format!("{path}/{key}"));
            }
        }
        Value::Array(entries) => {
            for (index, entry) in entries.iter().enumerate() {
                assert_kept(entry, &now[index], &format!("{path}/{index}"));
            }
        }
        Value::Number(_) if path.ends_with("seconds") => assert!(now.is_number(), "{path}"),
        Value::Number(_) => {
            let error = (number(now) - number(then)).abs() / number(then).abs().max(1.0);
            assert!(error < 1e-4, "{path}: {now}, and was {then}");
        }
        Value::String(text) if text.contains(' ') => assert!(now.is_string(), "{path}"),
        _ => assert_eq!(now, then, "{path}"),
    }
}

#[test]
fn json_keeps_its_keys_and_numbers() {
    let place = Place::new();
    for line in include_str!("data/released-json.jsonl").lines() {
        let record: Value = serde_json::from_str(line).unwrap();
        let command = record["command"].as_str().unwrap();
        assert_kept(&record["output"], &place.json(command), command);
    }
}

#[test]
fn a_scheme_file_and_a_table_of_format_1_open() {
    let place = Place::new();
    place.write("scheme.toml", include_str!("data/scheme-format-1.toml"));
    let factor = number(&place.json("analyze scheme.toml")["metrics"]["cycle_factor"]);
    assert!((factor - 0.422_965_675).abs() < 1e-6, "{factor}");
    place.write("table.toml", include_str!("data/table-format-1.toml"));
    let cfl = number(&place.json("analyze table.toml --mach 0.5")["scheme"]["cfl"]);
    assert!((cfl - 2.099_455_05).abs() < 1e-8, "{cfl}");
}

#[test]
fn a_journal_of_format_1_resumes_by_work() {
    let place = Place::new();
    place.write("old.jsonl", include_str!("data/journal-format-1.jsonl"));
    let flow = "--airfoil naca0012 --mesh 40x8 --mach 0.5";
    let line = format!("tune martinelli-jameson {flow} --vary cfl --budget 6 --journal old.jsonl");
    place.fails(&line, 2, "--cost work");
    assert_eq!(
        place.json(&format!("{line} --cost work"))["tune"]["resumed"],
        6
    );
}
