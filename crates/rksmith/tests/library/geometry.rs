//! Airfoil files, Plot3D grids and residual histories, as users bring them.

use crate::common::*;
use crate::flow::naca;
use crate::readers::{encodings, from_bytes};
use rksmith::flow::{Mesh, MeshOptions, Topology};
use rksmith::io::{read_airfoil, read_history, read_plot3d, write_plot3d};

/// One side of a cambered section, from the leading edge, as lines of text.
fn side(sign: f64) -> Vec<String> {
    let point = |k: u32| {
        let x = 0.5 - 0.5 * (f64::from(k) * std::f64::consts::PI / 30.0).cos();
        format!(
            "{x:.7} {:.7}\n",
            (0.1 * x + sign * 0.15 * x.sqrt()) * (1.0 - x)
        )
    };
    (0..=30).map(point).collect()
}

fn reversed(lines: &[String]) -> Vec<String> {
    lines.iter().rev().cloned().collect()
}

fn nodes(content: impl AsRef<[u8]>) -> rksmith::Result<Vec<[f64; 2]>> {
    let airfoil = from_bytes(content, read_airfoil)?.value;
    Ok(Mesh::generate(
        &airfoil,
        &with(MeshOptions::default(), |o| o.cells = [40, 8]),
    )?
    .nodes()
    .to_vec())
}

#[test]
fn every_order_and_encoding_of_a_section_gives_one_mesh() {
    let (upper, lower) = (side(1.0), side(-1.0));
    let selig = [reversed(&upper), lower[1..].to_vec()].concat();
    let orders = [
        reversed(&selig).concat(),
        format!("TEST 12\n31. 31.\n\n{}\n{}", upper.concat(), lower.concat()),
        format!("Upper\n{}Lower\n{}", upper.concat(), lower.concat()),
        reversed(&lower).concat() + &reversed(&upper).concat(),
        upper.concat() + &reversed(&lower)[1..].concat(),
        format!(
            "x;y\n{}",
            selig.concat().replace(' ', ";").replace('.', ",")
        ),
        format!("0012\n{}", selig.concat().replace('\n', " 0\n")),
    ];
    let expected = nodes(format!("A section\n{}", selig.concat())).unwrap();
    for (index, content) in orders
        .map(String::into_bytes)
        .into_iter()
        .chain(encodings(&selig.concat()))
        .enumerate()
    {
        let ours = nodes(content).unwrap();
        assert!(
            ours.iter()
                .flatten()
                .zip(expected.iter().flatten())
                .all(|(a, b)| (a - b).abs() < 1e-9),
            "variant {index}"
        );
    }
}

#[test]
fn broken_sections_are_refused_with_their_cause() {
    let (upper, lower) = (reversed(&side(1.0)), side(-1.0));
    let with_line = |line: &str| format!("{}{line}\n{}", upper.concat(), lower.concat());
    assert_refused(nodes(""), "empty");
    assert_refused(nodes(with_line("0.001 nan")), "line 32: `nan` is NaN");
    assert_refused(nodes(with_line("0.001 0.0o2")), "line 32");
    assert_refused(nodes(with_line("0.001 0.002 0.003")), "has 3 numbers");
    assert_refused(
        nodes(upper.concat() + &lower[..22].concat()),
        "lower surface stops at x = 0.79",
    );
    assert_refused(
        nodes(format!("31 35\n{}{}", side(1.0).concat(), lower.concat())),
        "promise 31 and 35 points, but 62 follow",
    );
    assert_refused(
        nodes(
            [
                &upper[..15],
                &reversed(&lower)[15..],
                &side(1.0)[1..16],
                &lower[16..],
            ]
            .concat()
            .concat(),
        ),
        "cross",
    );
}

fn binary(mesh: &Mesh, big_endian: bool, single: bool, records: bool, blocks: bool) -> Vec<u8> {
    let order = |mut bytes: Vec<u8>| {
        if big_endian {
            bytes.reverse();
        }
        bytes
    };
    let int = |n: usize| order((n as u32).to_le_bytes().into());
    let real = |x: f64| {
        order(if single {
            (x as f32).to_le_bytes().into()
        } else {
            x.to_le_bytes().into()
        })
    };
    let record = |body: Vec<u8>| {
        if records {
            [int(body.len()), body.clone(), int(body.len())].concat()
        } else {
            body
        }
    };
    let values = (0..2)
        .flat_map(|axis| mesh.nodes().iter().flat_map(move |node| real(node[axis])))
        .collect();
    [
        if blocks { record(int(1)) } else { Vec::new() },
        record(mesh.cells().map(|n| int(n + 1)).concat()),
        record(values),
    ]
    .concat()
}

#[test]
fn plot3d_reads_in_every_variant_with_its_topology() {
    for topology in [Topology::C, Topology::O] {
        let (mesh, folder) = (
            naca("2412", [40, 8], topology),
            tempfile::tempdir().unwrap(),
        );
        write_plot3d(&folder.path().join("mesh"), &mesh).unwrap();
        let text = std::fs::read_to_string(folder.path().join("mesh")).unwrap();
        let coordinates: Vec<&str> = text.split_whitespace().skip(4).take(2 * 369).collect();
        let plane = format!("1\n41 9\n{}\n", coordinates.join("\n"));
        let flat = plane.replacen("41 9", "41 9 1", 1) + "369*0.0\n";
        let variants = (0..16).map(|bits| {
            binary(
                &mesh,
                bits & 1 > 0,
                bits & 2 > 0,
                bits & 4 > 0,
                bits & 8 > 0,
            )
        });
        for (index, content) in variants
            .chain(encodings(&text))
            .chain([
                flat.into(),
                plane[2..].replace('e', "D").into(),
                plane.into(),
            ])
            .enumerate()
        {
            let read = from_bytes(content, read_plot3d).unwrap();
            assert_eq!(
                (read.cells(), read.wake_cells()),
                (mesh.cells(), mesh.wake_cells()),
                "variant {index}"
            );
            assert!(
                read.nodes()
                    .iter()
                    .flatten()
                    .zip(mesh.nodes().iter().flatten())
                    .all(|(a, b)| (a - b).abs() < 1e-5)
            );
        }
        // Either index may run round the airfoil, in either direction.
        let turned: Vec<[f64; 2]> = (0..41 * 9)
            .map(|k| mesh.nodes()[(8 - k % 9) * 41 + 40 - k / 9])
            .collect();
        assert_eq!(
            Mesh::from_nodes([9, 41], &turned).unwrap().nodes(),
            mesh.nodes()
        );
    }
}

#[test]
fn broken_grids_are_refused_with_their_cause() {
    let mesh = naca("0012", [40, 8], Topology::C);
    let mut folded = mesh.nodes().to_vec();
    folded.swap(3 * 41 + 20, 5 * 41 + 20);
    assert_refused(Mesh::from_nodes([41, 9], &folded), "folded at cell (20, 4)");
    assert_refused(
        Mesh::from_nodes(
            [3, 3],
            &(0..9)
                .map(|k| [f64::from(k % 3), f64::from(k / 3)])
                .collect::<Vec<_>>(),
        ),
        "neither an O- nor a C-mesh",
    );
    assert_refused(
        from_bytes(&binary(&mesh, true, false, true, true)[..999], read_plot3d),
        "cut short",
    );
    assert_refused(
        from_bytes("2\n3 3\n3 3\n0.5 0.5\n", read_plot3d),
        "2 blocks",
    );
    assert_refused(
        from_bytes("1\n2000000000 2000000000\n0.5\n", read_plot3d),
        "limit",
    );
    assert_refused(
        from_bytes("1\n8000 8000\n128000000*0.5\n", read_plot3d),
        "too often",
    );
}

#[test]
fn histories_are_read_by_column_in_either_scale() {
    let su2 = "\"Inner_Iter\",     \"rms[Rho]\"    ,   \"CL\"\n  0,  1.5, 0.1\n 10, 0.5 , 0.2\n 20,  -2.5, 0.3\n";
    for content in encodings(su2) {
        assert_eq!(
            from_bytes(content, |path| read_history(path, "RMS[rho]"))
                .unwrap()
                .iterations_to(2.5),
            Some(15.0)
        );
    }
    let plain = |content: &str| from_bytes(content, |path| read_history(path, "res"));
    assert_eq!(
        plain("# t res\n0.1 1e2\n0.2 1e0\n0.3 1e-2\n")
            .unwrap()
            .iterations_to(3.0),
        Some(1.5)
    );
    assert_eq!(
        plain("res;t\n-;s\n1,0;0\n0,01;1\n")
            .unwrap()
            .iterations_to(3.0),
        None
    );
    assert_refused(plain("a,b\n1,2\n"), "no column is named `res`");
    assert_refused(plain("res\n1\nnan\n"), "line 3");
}
