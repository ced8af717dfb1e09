//! Residual histories as solvers write them. Each falls by four orders in eight iterations.

use crate::common::*;
use crate::readers::from_bytes;
use rksmith::Result;
use rksmith::io::{ColumnScale, History, read_history, read_history_as};

fn history(text: &str, column: &str) -> Result<History> {
    from_bytes(text, |path| read_history(path, column))
}

#[test]
fn files_that_are_easy_to_misread_give_the_right_column() {
    let cases = [
        ("tecplot_spaces.dat", "R_1"),
        ("tecplot_spaces.dat", "2"),
        ("count_before_header.res", "log(res)"),
        ("su2_old_positive_logs.dat", "Res_Flow[3]"),
        ("openfoam_residuals.dat", "p"),
        ("tecplot_comma_header.dat", "res"),
    ];
    for (name, column) in cases {
        assert_near(
            read_history(&fault(name), column)
                .unwrap()
                .iterations_to(4.0)
                .unwrap(),
            8.0,
            1e-9,
        );
    }
}

#[test]
fn every_layout_gives_the_same_history() {
    let cases = [
        ("0 1 2\n4 1e-2 2\n8 1e-4 2\n", "2", 2.0),
        ("iter res\n0 1\n4 1e-2\n8 1e-4\n", "2", 8.0),
        (
            "variables = iter,\n\"res\"\nzone t=\"a, b\"\n0 1\n8 1e-4\n",
            "res",
            8.0,
        ),
        (
            "Variables=\"Iter\" \"mass res\"\n0 1\n8 1e-4\n",
            "mass res",
            8.0,
        ),
        (
            "# the res is scaled\n# iter  mass res  res\n0 1 1\n8 1 1e-4\n",
            "res",
            8.0,
        ),
        (
            "+---+---+\n| Inner_Iter| rms[Rho]|\n+---+---+\n| 0| 5.0|\n| 8| 1.0|\n+---+---+\n",
            "rms[Rho]",
            8.0,
        ),
        ("iter;res\n-;kg/s\n0;1,0\n8;0,0001\n", "res", 8.0),
        ("iter,log res\n0,(1.00)\n8,(5.00)\n", "log res", 8.0),
        ("iter ln(res)\n0 0\n8 -9.210340371976184\n", "ln(res)", 8.0),
        ("iter res_u res_e\n0 -1 6.0\n8 -5 2.0\n", "res_e", 8.0),
        (
            "iter cl res\n0 0.3000-1.0000\n8 0.3000-5.0000\n",
            "res",
            8.0,
        ),
        (
            "iter,res,cl\n0,1,\n4,,0.3\niter,res,cl\n8,1e-4,0.3\n9,1e",
            "res",
            8.0,
        ),
        (",0,1\n0,1,1\n1,1,1e-4\n", "1", 1.0),
        (
            "\"res-rfile\"\n(\"Iteration\" \"res\" \"cl\")\n0 1 1\n8 1e-4 1\n",
            "res",
            8.0,
        ),
        ("# iter res time (s)\n0 1 0.5\n8 1e-4 0.7\n", "res", 8.0),
        ("iter,res\nn,kg\n0,1\n8,1e-4\n", "2", 8.0),
        ("iter,analog_res\n0,1\n8,1e-4\n", "analog_res", 8.0),
        (
            "iter,Res[0],Res[1]\n0,10,-0.3\n4,0.1,-0.3\n8,1e-3,-0.3\n",
            "Res[0]",
            8.0,
        ),
    ];
    for (text, column, iterations) in cases {
        let read = history(text, column).unwrap_or_else(|error| panic!("{text:?}: {error}"));
        assert_near(read.iterations_to(4.0 - 1e-12).unwrap(), iterations, 1e-9);
    }
}

#[test]
fn a_doubtful_scale_is_noted_and_can_be_given() {
    let text = "iter energy\n0 6.0\n8 2.0\n";
    assert!(history(text, "energy").unwrap().notes[0].contains("--column-scale"));
    let given = from_bytes(text, |path| {
        read_history_as(path, "energy", ColumnScale::Log10)
    })
    .unwrap();
    assert_eq!(
        (given.iterations_to(4.0), given.notes.len()),
        (Some(8.0), 0)
    );
}

#[test]
fn a_column_is_never_guessed() {
    assert_refused(
        history("title iter res\n0 1\n1 0.1\n", "iter"),
        "there are 2 columns, but the header on line 1 has 3",
    );
    assert_refused(
        history("iter res\n0 1 5\n1 0.1 5\n", "res"),
        "there are 3 columns",
    );
    assert_refused(
        history(
            "VARIABLES=\"it\",\"res\"\nZONE I=2, F=BLOCK\n0 1\n1 0.1\n",
            "res",
        ),
        "DATAPACKING=POINT",
    );
    assert_refused(
        history("iter res res\n0 1 5\n1 0.1 5\n", "res"),
        "several columns",
    );
    assert_refused(
        history("iter res\n0 1\n1 0.1\n", "3"),
        "the names are `iter, res`",
    );
    assert_refused(
        history("iter res\n0 1\n1 nan\n", "res"),
        "line 3: `nan` is NaN",
    );
}
