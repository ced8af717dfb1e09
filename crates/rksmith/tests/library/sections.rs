//! Sections and grids that are easy to misread.

use crate::common::*;
use crate::flow::{fly, naca};
use crate::readers::from_bytes;
use rksmith::flow::{Airfoil, Mesh, MeshOptions, Topology};
use rksmith::io::{Read, read_airfoil, read_plot3d};

fn lift(airfoil: &Airfoil) -> f64 {
    let run = fly(
        &named("martinelli-jameson"),
        &Mesh::generate(airfoil, &MeshOptions::default()).unwrap(),
        0.5,
        2.0,
        |_| {},
    );
    assert!(run.converged);
    run.cl.unwrap()
}

fn notes(read: &Read<Airfoil>) -> String {
    [&read.notes[..], read.value.notes()].concat().join("; ")
}

fn nodes(airfoil: &Airfoil) -> Vec<[f64; 2]> {
    Mesh::generate(
        airfoil,
        &with(MeshOptions::default(), |o| o.cells = [16, 4]),
    )
    .unwrap()
    .nodes()
    .to_vec()
}

#[test]
fn titles_remarks_and_further_blocks_leave_the_section_as_it_is() {
    let text = std::fs::read_to_string(fault("title_with_number.dat")).unwrap();
    let points = text.split_once('\n').unwrap().1;
    let plain = nodes(&from_bytes(points, read_airfoil).unwrap().value);
    let bracketed = |line: &str| {
        line.split_once(" -")
            .map_or(format!("{line}\n"), |(x, y)| format!("{x} ({y})\n"))
    };
    let cases = [
        (text.clone(), ""),
        (
            std::fs::read_to_string(fault("remark_with_number.dat")).unwrap(),
            "12% thick",
        ),
        (format!("2412 0.5 modified\n{points}"), "title"),
        (format!("{points}3.5 2 degrees of flap\n"), "remark"),
        (
            format!("{points}Camber line 1\n0 0\n0.5 0.01\n1 0\n"),
            "camber line",
        ),
        (points.lines().map(bracketed).collect(), "taken as negative"),
        (points.replace(" -", "-"), ""),
    ];
    for (text, remark) in cases {
        let read =
            from_bytes(&text, read_airfoil).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert!(
            nodes(&read.value) == plain && notes(&read).contains(remark),
            "{text}: {}",
            notes(&read)
        );
    }
    assert_refused(
        from_bytes(format!("1.0 0.0 TE\n{points}"), read_airfoil),
        "line 1",
    );
    assert_refused(
        from_bytes(format!("{points}999.0 999.0\n{points}"), read_airfoil),
        "two elements",
    );
    assert_refused(
        read_airfoil(&fault("two_elements.dat")),
        "line 27: a second outline",
    );
    assert!(
        notes(&read_airfoil(&fault("section_and_camber_line.csv")).unwrap())
            .contains("camber line")
    );
}

#[test]
fn a_reference_point_before_the_outline_is_left_out() {
    let text = std::fs::read_to_string(fault("openfast_coords.txt")).unwrap();
    let plain = from_bytes(text.replace("0.25 0\n", ""), read_airfoil).unwrap();
    for point in ["0.25 0\n", "0 0\n", "0.5 0.02\n"] {
        let read = from_bytes(text.replace("0.25 0\n", point), read_airfoil).unwrap();
        assert!(
            notes(&read).contains("reference point") && nodes(&read.value) == nodes(&plain.value)
        );
    }
}

#[test]
fn closing_a_flatback_gets_a_warning() {
    assert!(
        notes(&read_airfoil(&fault("flatback.dat")).unwrap()).contains("those of the closed one")
    );
}

#[test]
fn five_digit_sections_mesh_and_others_are_refused() {
    for line in [
        "210", "220", "230", "240", "250", "221", "231", "241", "251", "430",
    ] {
        for thickness in ["06", "12", "21"] {
            naca(&format!("{line}{thickness}"), [160, 32], Topology::C);
        }
    }
    assert_refused(Airfoil::naca("naca23212"), "has no mean line");
    assert_refused(Airfoil::naca("naca64012"), "6-series");
    assert_refused(Airfoil::naca("naca23000"), "no thickness");
}

#[test]
fn a_tab_is_closed_without_crossing() {
    assert_near(
        lift(&read_airfoil(&fault("tab_trailing_edge.dat")).unwrap().value),
        0.28,
        0.002,
    );
}

#[test]
fn a_section_at_unit_chord_keeps_its_axes() {
    let read = read_airfoil(&fault("drooped_unit_chord.dat")).unwrap();
    assert!(notes(&read).contains("counts from the file's x axis"));
    assert_near(lift(&read.value), 0.8265, 1e-4);
}

#[test]
fn fields_that_touch_at_a_minus_sign_are_read() {
    let spaced = std::fs::read_to_string(fault("fixed_width.xyz"))
        .unwrap()
        .replace('-', " -")
        .replace("E -", "E-");
    let touching = read_plot3d(&fault("fixed_width.xyz")).unwrap();
    assert_eq!(
        (touching.cells(), touching.nodes()),
        ([32, 4], from_bytes(spaced, read_plot3d).unwrap().nodes())
    );
}

#[test]
fn a_bluff_section_converges_until_shocks_separate_its_flow_and_then_says_so() {
    assert!(Airfoil::naca("0080").unwrap().notes()[0].contains("80% thick"));
    let mesh = naca("0080", [160, 32], Topology::C);
    assert!(fly(&named("martinelli-jameson"), &mesh, 0.3, 2.0, |_| {}).converged);
    let run = fly(&named("martinelli-jameson"), &mesh, 0.5, 2.0, |_| {});
    assert!(
        !run.converged && run.notes.last().unwrap().contains("separated"),
        "{:?}",
        run.notes
    );
}
