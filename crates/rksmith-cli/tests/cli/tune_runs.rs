//! How `tune` reads a running command: histories, patterns, times, and solvers that misbehave.

use crate::common::*;

/// It prints a history as SU2 does, which falls by `$1` orders a row, and then hangs. So only `tune` can end it.
const ENDLESS: &str = r#"
echo 'Convergence field(s): rms[Rho]'
awk -v rate="$1" 'BEGIN {
    print "+---+\n|  Inner_Iter|    rms[Rho]|          CD|\n+---+"
    for (k = 0; k < 100; k++) {
        print "|", k, "|", (rate == "nan" && k > 3 ? "-nan" : -1 - rate * k), "|\033[1m", 0.02 + 1 / (k + 1), "\033[0m|"
        if (k == 2) print "|SU2 binary restart |restart.dat|\n3 4"
    }
}'
sleep 600
"#;

#[test]
fn a_trial_ends_once_it_has_converged_shows_nan_or_cannot_win() {
    let place = Place::new();
    place.write("solver.sh", ENDLESS);
    let search = "tune --command 'sh solver.sh {rate}' --param 'rate=0.25|0.5|0.01|nan' --orders 4 --timeout 100";
    let readings = [
        "--history - --column 'rms[Rho]'",
        r"--pattern '^\| (\d+) \| (\S+)' --column-scale log10",
    ];
    for reading in readings {
        let tune = &place.json(&format!("{search} {reading}"))["tune"];
        assert!(
            tune["initial_cost"] == 16.0 && tune["best_cost"] == 8.0 && tune["failed"] == 1,
            "{tune}"
        );
        assert!(
            tune["failures"][0]["reason"]
                .as_str()
                .unwrap()
                .contains("NaN")
        );
    }
    // The answer is read where the residual has reached the orders.
    let kept = place.json(&format!("{search} {} --keep CD=0.01", readings[0]));
    assert!(kept["tune"]["parameters"]["rate"] == 0.25 && kept["tune"]["failed"] == 2);
}

#[test]
fn logarithms_that_pass_through_zero_do_not_end_a_trial_early() {
    let place = Place::new();
    place.write("solver.sh", "printf 'iter,res\\n0,2\\n1,1\\n2,0.001\\n' > h.csv; sleep 0.3; printf '3,-1\\n4,-2\\n' >> h.csv");
    let line = "tune --command 'sh solver.sh {x}' --param x=1..2 --budget 1 --history h.csv --column res --orders 3";
    assert_eq!(place.json(line)["tune"]["initial_cost"], 3.0);
}

#[test]
fn a_pattern_finds_the_cost_among_other_numbers() {
    let line = r"tune --command 'echo took {x} steps, CM 7' --param x=1..9:int --pattern 'took (\S+)' --cost iterations";
    let tune = &Place::new().json(line)["tune"];
    assert!(tune["best_cost"] == 1.0 && tune["trials"] == 9, "{tune}");
}

#[test]
fn timed_leaders_are_repeated_and_sleep_counts_only_on_the_clock() {
    let place = Place::new();
    place.write("solver.sh", "sleep \"$1\"");
    let search = "tune --command 'sh solver.sh {nap}' --param 'nap=0.5|0|600' --budget 20";
    let output = place.json(&format!("{search} --cost wall"));
    let tune = &output["tune"];
    assert!(
        tune["parameters"]["nap"] == 0 && tune["trials"] == 5 && tune["failed"] == 0,
        "{tune}"
    );
    let [least, most] = [0, 1].map(|end| number(&tune["gain_spread"][end]));
    assert!(
        number(&tune["initial_cost"]) >= 0.5 && (least..=most).contains(&number(&tune["gain"]))
    );
    assert!(output["notes"].to_string().contains("gives up early"));
    let cpu = place.json(&format!("{search} --cost cpu --budget 1"));
    assert!(number(&cpu["tune"]["initial_cost"]) < 0.5);
}

#[test]
fn the_processor_time_of_children_counts_in_a_run_that_is_ended() {
    let place = Place::new();
    let burn = "awk 'BEGIN { for (k = 0; k < 5e6; k++) s += k; print \"r 1\\nr 1e-3\\nr 1e-9\"; fflush(); while (1) s++ }'";
    place.write("solver.sh", format!("{burn}\necho never"));
    let line = r"tune --command 'sh solver.sh {x}' --param x=1..2 --budget 1 --pattern 'r (\S+)' --orders 8 --cost cpu";
    let least = if cfg!(target_os = "linux") { 0.02 } else { 0.0 };
    assert!(number(&place.json(line)["tune"]["initial_cost"]) >= least);
}

#[test]
fn a_flood_or_rubbish_costs_one_trial() {
    let place = Place::new();
    let cases = "flood) yes ;;\nrubbish) head -c 99999 /dev/urandom > h.csv ;;\n*) printf 'iter,res\\n0,1\\n1,1e-9\\n' > h.csv";
    place.write("solver.sh", format!("case $1 in\n{cases}\nesac"));
    let line = "tune --command 'sh solver.sh {x}' --param 'x=flood|rubbish|good' --history h.csv --column res";
    let tune = &place.json(line)["tune"];
    assert!(
        tune["failed"] == 2 && tune["failures"].to_string().contains("more than 64 MiB"),
        "{tune}"
    );
    assert_eq!(
        place.read("rksmith-tune/trial-0001/stdout.txt").len(),
        1 << 20
    );
}

#[test]
fn no_trial_waits_for_the_slowest_whatever_the_threads() {
    let place = Place::new();
    // The start ends only once six others have.
    place.write(
        "solver.sh",
        "if [ $1 = 1.0 ]; then until [ $(cat ../../done | wc -l) -ge 6 ]; do sleep 0.02; done; fi\necho $1 | tee -a ../../done",
    );
    let line = "tune --command 'sh solver.sh {x}' --param x=0..2 --budget 10 --jobs 2 --threads 1 --timeout 60";
    let tune = &place.json(line)["tune"];
    assert!(tune["trials"] == 10 && tune["failed"] == 0, "{tune}");
}
