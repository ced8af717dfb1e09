//! Files as people save them, good and broken.

use crate::common::*;
use rksmith::design::{DesignOptions, Objective};
use rksmith::io::{SchemeFile, parse_list, parse_stencil, read_matrix, read_spectrum, write_file};
use rksmith::{Complex64, Result, Silent};
use std::path::Path;

pub(crate) fn from_bytes<T>(
    bytes: impl AsRef<[u8]>,
    read: impl Fn(&Path) -> Result<T>,
) -> Result<T> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), bytes).unwrap();
    read(file.path())
}

pub(crate) fn eigenvalues(bytes: impl AsRef<[u8]>) -> Result<Vec<Complex64>> {
    from_bytes(bytes, read_spectrum).map(|read| read.value.eigenvalues().to_vec())
}

/// The text in every encoding and with every line end.
pub(crate) fn encodings(text: &str) -> Vec<Vec<u8>> {
    let encode = |text: String| {
        let wide = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
            format!("{mark}{text}")
                .encode_utf16()
                .flat_map(bytes)
                .collect()
        };
        let legacy = encoding_rs::WINDOWS_1252
            .encode(&text.replace('\u{2212}', "-"))
            .0
            .into_owned();
        let marked = format!("\u{feff}{text}").into_bytes();
        [
            wide("", u16::to_le_bytes),
            wide("", u16::to_be_bytes),
            wide("\u{feff}", u16::to_le_bytes),
            wide("\u{feff}", u16::to_be_bytes),
            legacy,
            marked,
            text.into_bytes(),
        ]
    };
    ["\n", "\r\n", "\r"]
        .into_iter()
        .flat_map(|end| encode(text.replace('\n', end)))
        .collect()
}

#[test]
fn every_spelling_gives_the_same_spectrum() {
    let spellings = [
        "-0.25 1.5\n-3 0\n",
        "Valeurs propres, cas n\u{b0} 2\n\nre,im\n-0.25,1.5\n-3.0,0.0,\n,\n",
        "Re;Im\n-0,25;1,5\n-3;0\n",
        "\u{2212}0,25\t1,5\n\u{2212}3\t0",
        "\"-0,25\",\"1,5\"\n\"-3\",\"0\"\n",
        "imag\treal\n1.5\t-0.25\n0\t-3\n",
        ",real,imag\n0,-0.25,1.5\n1,-3.0,0.0\n",
        "-1/4 3/2 # a comment\n% another\n-3 0\n",
        " (-2.5D-01, 1.5D+00)\n (-3.0D+00, 0.0D+00)\n",
        "-0.25 - 1.5im\n-3.0 + 0.0im\n",
        "-0.25+-1.5i,-3+0i\n",
        "-0,25+1,5i\n-3\n",
        "array([-0.25+1.5j,\n       -3.  +0.j ], dtype=complex64)\n",
        "[[-0.25  1.5 ]\n [-3.    0.  ]]\n",
        "[np.complex128(-0.25+1.5j), np.float64(-3.0)]",
        "2D run\n0.25 1.5\n3 0\nend\n",
        "(0.25),1.5\n(3.00),0\n",
        "(0,25);1,5\n(3);0\n",
        "ComplexF32[-0.25f0 + 1.5f0im, -3.0f0 + 0.0f0im]\n",
        "-2.5000E-01-1.5000E+00\n-3.0000E+00 0.0000E+00\n",
        "e =\n\n   1.0e+02 *\n\n  Columns 1 through 2\n\n  -0.0025 + 0.0150i  -0.0300 + 0.0000i\n",
        ",0\n0,(-0.25+1.5j)\n1,(-3+0j)\n",
        ",0,1\n0,-0.25,1.5\n1,-3.0,0.0\n",
        "sep=,\n,0,\n0,(-0.25+1.5j),\n1,(-3+0j),\n",
        "0,1\n-0.25,1.5\n-3.0,0.0\n",
        "\"\",\"x\"\n\"1\",-0.25+1.5i\n\"2\",-3+0i\n",
        "mode lambda\n7 -0.25+1.5i\n2 -3\n",
    ];
    for text in spellings {
        for bytes in encodings(text) {
            assert_eq!(
                eigenvalues(bytes).unwrap_or_else(|e| panic!("{text:?}: {e}")),
                [Complex64::new(-0.25, 1.5), (-3.0).into()],
                "{text:?}"
            );
        }
    }
}

#[test]
fn broken_spectra_name_the_line_and_the_cause() {
    let cases = [
        ("", "empty"),
        ("# only a comment\n", "empty"),
        ("-1 0\nnan 0\n", "line 2: `nan` is NaN"),
        ("NaN\n-1\n", "line 1: `NaN` is NaN"),
        ("-1+NaNi\n", "NaN"),
        ("-1 0\n-Inf 0\n", "line 2: `Inf` is infinite"),
        ("-1 0\n-1e999 0\n", "infinite"),
        ("-1.0,0\n1,2,3\n", "line 2: `1,2,3` has 3 columns"),
        ("-1 0.5\n-2\n", "line 2: `-2` has 1 of the 2 columns"),
        ("-1 0\n-2 O.5\n", "line 2"),
        ("-1.O 0\n-2 0\n", "line 1"),
        ("-1 0\n#N/A 0\n", "line 2"),
        ("-1,5\n-2,25\n", "ambiguous"),
        ("[-1.+0.j -2.+0.j ... -9.+0.j]", "left out"),
        ("[-1.+0.j -2.+0.j", "never closed"),
        ("-1 0\n0.25 2\n0.1 0\n", "unstable: eigenvalue 2 is 0.25+2i"),
        (
            "modulus,angle\n1.0,3.0\n",
            "`modulus` is not a real or an imaginary part",
        ),
        ("\"(1,250.00)\"\n", "in thousands"),
        (
            ",0\n0,-1.5\n1,\n",
            "line 3: `1,` has a row number but no value",
        ),
        ("0 0\n", "every eigenvalue is zero"),
        (
            "\u{1}\0\0\0\0\0\0\0x\u{2}yyyyyyyyyyyyyyyyyyyyyyyyyyyyyyyyyyyyyyy",
            "binary",
        ),
    ];
    for (text, cause) in cases {
        assert_refused(eigenvalues(text), cause);
    }
}

#[test]
fn row_numbers_and_a_common_factor_are_not_eigenvalues() {
    for name in ["indexed_real_header.txt", "indexed_complex.csv"] {
        let read = read_spectrum(&fault(name)).unwrap();
        assert!(read.notes[0].contains("numbers the rows"));
        assert_near(
            designed(&read.value.into(), &DesignOptions::new(1, Objective::Cfl))
                .scheme
                .cfl(),
            1.0,
            1e-7,
        );
    }
    assert_eq!(
        eigenvalues("1 0.5\n2 1\n3 2\n").unwrap(),
        eigenvalues("0.5\n1\n2\n").unwrap()
    );
    assert_eq!(
        eigenvalues("re im\n1 0.5\n2 1\n3 2\n").unwrap()[2],
        Complex64::new(-3.0, 2.0)
    );
    for text in ["1.0 0.5\n2.0 0.5\n3.0 2\n", "1 0\n2 0\n3 2\n"] {
        let read = from_bytes(text, read_spectrum).unwrap();
        assert!(
            read.value.eigenvalues()[2] == Complex64::new(-3.0, 2.0)
                && read.notes[0].contains("counts up")
        );
    }
    let wrapped =
        eigenvalues("e =\n Columns 1 and 2:\n -1 -2\n Columns 3 and 4:\n -3 -4\n").unwrap();
    assert_eq!(wrapped, eigenvalues("-1\n-2\n-3\n-4\n").unwrap());
    let pair = Complex64::new(-0.5, 1.25);
    assert_eq!(
        read_spectrum(&fault("matlab_display.txt"))
            .unwrap()
            .value
            .eigenvalues(),
        [pair, pair, (-2.0).into()]
    );
}

pub(crate) fn npy(descr: &str, fortran: &str, shape: &str, data: &[f64]) -> Vec<u8> {
    let header =
        format!("{{'descr': '{descr}', 'fortran_order': {fortran}, 'shape': {shape}, }}\n");
    let bytes = data.iter().flat_map(|x| {
        if descr.starts_with('>') {
            x.to_be_bytes()
        } else {
            x.to_le_bytes()
        }
    });
    b"\x93NUMPY\x01\x00"
        .iter()
        .copied()
        .chain((header.len() as u16).to_le_bytes())
        .chain(header.bytes())
        .chain(bytes)
        .collect()
}

#[test]
fn npy_arrays_read_in_every_layout() {
    let expected = [Complex64::new(-0.25, 1.5), (-3.0).into()];
    assert_eq!(
        eigenvalues(npy(">c16", "False", "(2,)", &[-0.25, 1.5, -3.0, 0.0])).unwrap(),
        expected
    );
    assert_eq!(
        eigenvalues(npy("<f8", "False", "(2, 2)", &[-0.25, 1.5, -3.0, 0.0])).unwrap(),
        expected
    );
    assert_eq!(
        eigenvalues(npy("<f8", "True", "(2, 2)", &[-0.25, -3.0, 1.5, 0.0])).unwrap(),
        expected
    );
    assert_refused(
        eigenvalues(npy("<f8", "False", "(9,)", &[-1.0])),
        "ends before",
    );
    assert_refused(
        eigenvalues(npy("<f8", "False", "(99999999999, 99999999999)", &[])),
        "limit",
    );
    assert_refused(eigenvalues(npy("<f8", "False", "(1,)", &[f64::NAN])), "NaN");
}

fn matrix_radius(text: &str) -> Result<f64> {
    Ok(from_bytes(text, read_matrix)?.spectrum(&Silent)?.radius())
}

#[test]
fn every_matrix_market_storage_reads() {
    let cases = [
        (
            "coordinate real general\n% note\n2 2 3\n1 1 -1\n2 2 -1\n2 2 -3\n",
            4.0,
        ),
        (
            "Coordinate INTEGER symmetric\n2 2 3\n1 1 -2\n2 1 1\n2 2 -2\n",
            3.0,
        ),
        ("coordinate real skew-symmetric\n2 2 1\n2 1 2,5\n", 2.5),
        (
            "coordinate complex hermitian\n2 2 3\n1 1 -6 0\n2 1 3 4\n2 2 -6 0\n",
            11.0,
        ),
        ("coordinate pattern symmetric\n2 2 3\n1 1\n2 1\n2 2\n", 2.0),
        ("array real general\n2 2\n-3\n4\n-4\n-3\n", 5.0),
        ("array real symmetric\n2 2\n-2\n1\n-2\n", 3.0),
        ("array real skew-symmetric\n2 2\n1.5D0\n", 1.5),
        ("array complex general\n1 1\n-3 4\n", 5.0),
    ];
    for (body, radius) in cases {
        assert_near(
            matrix_radius(&format!("%%MatrixMarket matrix {body}")).unwrap(),
            radius,
            1e-12,
        );
    }
}

#[test]
fn broken_matrices_name_the_cause() {
    let cases = [
        ("2 3 1\n1 1 -1\n", "square"),
        ("2 2 2\n1 1 -1\n", "ends after 1 of the 2"),
        ("2 2 1\n1 1 -1\n2 2 -1\n", "line 4: there are more entries"),
        ("2 2 1\n3 1 -1\n", "outside"),
        ("2 2 1\n0 1 -1\n", "from 1 up"),
        ("2 2 1\n1 1 nan\n", "NaN"),
        ("9000000000 9000000000 1\n1 1 -1\n", "limit"),
        ("5 5 90000000000000\n1 1 -1\n", "claims"),
    ];
    for (body, cause) in cases {
        assert_refused(
            matrix_radius(&format!(
                "%%MatrixMarket matrix coordinate real general\n{body}"
            )),
            cause,
        );
    }
}

#[test]
fn a_large_matrix_gets_an_estimate_of_its_outer_spectrum() {
    let n = 5000;
    let mut upwind = rksmith::problem::SparseMatrix::new(n).unwrap();
    for i in 0..n {
        upwind
            .add(i, i, (-1.0).into())
            .and(upwind.add(i, (i + n - 1) % n, 1.0.into()))
            .unwrap();
    }
    let estimate = upwind.spectrum(&Silent).unwrap();
    assert!(estimate.is_estimate() && estimate.notes()[0].contains("estimate"));
    assert_near(
        designed(&estimate.into(), &DesignOptions::new(4, Objective::Cfl))
            .scheme
            .cfl(),
        4.0,
        0.012,
    );
}

#[test]
fn scheme_files_are_forgiving_in_form_and_strict_in_content() {
    let read = |text: &str| from_bytes(text, SchemeFile::read).map(|file| file.scheme);
    for bytes in encodings("Format = 1\nALPHA = [\"1/4\", \"1/3\", 0.5, 1]\ncfl = 1\n") {
        assert_eq!(
            from_bytes(bytes, SchemeFile::read).unwrap().scheme,
            named("rk4")
        );
    }
    assert_refused(read("gamma = [1]"), "format = 1");
    assert_refused(read("format = 2\ngamma = [1]"), "upgrade");
    assert_refused(read("format = 1\ngama = [1]"), "gama");
    assert_refused(read("format = 1\ngamma = [nan]"), "NaN");
    assert_refused(read("format = 1\nalpha = [1/2, 1]"), "line 2");
    assert_refused(
        read("format = 1\ngamma = [1, 0.5]\nalpha = [0.4, 1]\ncfl = 1"),
        "disagree",
    );
}

#[test]
fn lists_and_stencils_take_fractions() {
    assert_eq!(
        parse_list("(1/4, 0.5 1)").unwrap(),
        parse_list("0,25; 0,5; 1").unwrap()
    );
    assert_eq!(
        parse_stencil("\u{2212}1:-1/2, 0:0.5").unwrap(),
        parse_stencil("(-1,0):-0,5;(0,0):0,5").unwrap()
    );
    assert_eq!(parse_list("(0.5), 1, (2)").unwrap(), [-0.5, 1.0, -2.0]);
    assert_refused(parse_list("1/0"), "infinite");
    assert_refused(parse_stencil("0:1,0:2"), "twice");
    assert_refused(parse_stencil("0.5:1"), "whole number");
}

#[test]
fn a_failed_write_leaves_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("taken")).unwrap();
    assert!(
        write_file(&folder.path().join("taken"), "x").is_err()
            && write_file(&folder.path().join("no/folder"), "x").is_err()
    );
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}
