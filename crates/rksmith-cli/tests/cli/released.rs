//! What the releases wrote still opens, and what they printed is still printed. Never regenerate `data/`.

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
    let first = include_str!("data/released-json.jsonl");
    for line in first
        .lines()
        .chain(include_str!("data/c6f1d07/json.jsonl").lines())
    {
        let record: Value = serde_json::from_str(line).unwrap();
        let command = record["command"].as_str().unwrap();
        // The default of `flow` has changed, and the released one keeps its name and its numbers.
        let command = match command.strip_prefix("flow --") {
            Some(flags) => format!("flow {} --{flags}", record["output"]["name"]),
            None => command.into(),
        };
        assert_kept(&record["output"], &place.json(&command), &command);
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

#[test]
fn every_flag_is_still_there() {
    let place = Place::new();
    for line in include_str!("data/c6f1d07/flags.txt").lines() {
        let (command, flags) = line.split_once(' ').unwrap();
        let help = place.text(&format!("{command} --help"));
        let words: Vec<&str> = help.split([' ', '\n', ',', ']']).collect();
        for flag in flags.split(' ') {
            assert!(words.contains(&flag), "{command} {flag}");
        }
    }
}

#[test]
fn scheme_files_of_formats_2_and_3_open() {
    let files = [
        (
            include_str!("data/c6f1d07/scheme-format-2.toml"),
            0.028_563_300,
        ),
        (
            include_str!("data/c6f1d07/scheme-format-3.toml"),
            0.051_075_280,
        ),
    ];
    for (file, expected) in files {
        let analysis = Place::new().write("s.toml", file).json("analyze s.toml");
        assert!((number(&analysis["metrics"]["cycle_factor"]) - expected).abs() < 1e-7);
    }
}

#[test]
fn a_journal_of_format_2_resumes() {
    let place = Place::new();
    place.write(
        "old.jsonl",
        include_str!("data/c6f1d07/journal-format-2.jsonl"),
    );
    let line =
        "tune rk-implicit --airfoil naca0012 --mesh 40x8 --mach 0.5 --budget 8 --journal old.jsonl";
    let tune = &place.json(line)["tune"];
    assert!(
        tune["resumed"] == 8 && (number(&tune["best_cost"]) - 258.89).abs() < 0.01,
        "{tune}"
    );
}

#[cfg(unix)]
#[test]
fn a_journal_of_format_3_resumes_under_its_own_name() {
    // The shell's fingerprint differs from one machine to another.
    let journal = include_str!("data/c6f1d07/journal-caa1744350840d07.jsonl")
        .replace("\"sh\":", "\"a shell\":");
    let place = Place::new();
    place
        .write("rksmith-tune/journal-caa1744350840d07.jsonl", journal)
        .write("solver.sh", "awk -F= '/rate/ { for (k = 0; k < 99; k++) print k, 10^(-k * $2) } END { print \"cd = 1\" }' case.cfg mesh\n")
        .write("case.cfg", "rate={rate}\n")
        .write("mesh", "1\n");
    let line = r"tune --command 'sh solver.sh' --template case.cfg --input mesh --param rate=0.1..1 --pattern '(\d+) (\S+e.*|[01].*)' --orders 4 --keep cd=1% --budget 8";
    let tune = &place.json(line)["tune"];
    assert!(
        tune["resumed"] == 6 && tune["trials"] == 8 && tune["best_cost"] == 4.0,
        "{tune}"
    );
}
