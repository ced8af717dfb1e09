//! Restart files, which hold a flow's state so that a later run can go on from it.
//!
//! A file is a line of JSON, then each cell's numbers as little-endian doubles, and last the CRC-32 of all before it.

use super::Read;
use super::file::{Fault, MAX_FILE_BYTES, Parsed, parse_file, write_file};
use crate::Result;
use crate::error::require;
use crate::flow::{CellState, Condition, Mesh, Origin, Solution};
use serde::{Deserialize, Serialize};
use std::path::Path;

const FORMAT: u32 = 1;
/// What every restart file starts with. The version follows.
const OPENING: &[u8] = br#"{"rksmith_restart":"#;
/// The header is shorter than this.
const MAX_HEADER_BYTES: usize = 1024;

#[derive(Serialize, Deserialize)]
struct Header {
    rksmith_restart: u32,
    cells: [usize; 2],
    wake_cells: usize,
    /// The CRC-32 of the mesh's nodes.
    nodes: u32,
    mach: f64,
    aoa: f64,
    reynolds: Option<f64>,
    retry: u8,
    /// It is there if the cells hold the turbulence model's working variable.
    turbulence_peak: Option<f64>,
}

impl Header {
    /// Density, two velocities and pressure, then any working variable.
    fn numbers_per_cell(&self) -> usize {
        4 + usize::from(self.turbulence_peak.is_some())
    }
}

fn checksum(bytes: &[u8]) -> u32 {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum()
}

fn fingerprint(mesh: &Mesh) -> u32 {
    let coordinates = mesh.nodes().iter().flatten();
    checksum(&Vec::from_iter(coordinates.flat_map(|x| x.to_le_bytes())))
}

/// Refuses a mesh whose restart file could not be read again.
pub(crate) fn require_restart_fits(mesh: &Mesh) -> Result<()> {
    let [ni, nj] = mesh.cells();
    require!(
        (5 * size_of::<f64>() * ni * nj + MAX_HEADER_BYTES) as u64 <= MAX_FILE_BYTES,
        "the restart file of {ni}x{nj} cells could be larger than the limit of 1 GiB"
    );
    Ok(())
}

/// Writes a solution with all that is needed to go on from it.
pub(crate) fn write_restart(path: &Path, mesh: &Mesh, solution: &Solution) -> Result<()> {
    let origin = &solution.origin;
    let header = Header {
        rksmith_restart: FORMAT,
        cells: mesh.cells(),
        wake_cells: mesh.wake_cells(),
        nodes: fingerprint(mesh),
        mach: origin.condition.mach(),
        aoa: origin.condition.aoa(),
        reynolds: origin.reynolds,
        retry: origin.retry,
        turbulence_peak: (!solution.turbulence.is_empty()).then_some(origin.turbulence_peak),
    };
    let mut bytes = serde_json::to_vec(&header).unwrap_or_default();
    bytes.push(b'\n');
    for (index, cell) in solution.cells.iter().enumerate() {
        let [u, v] = cell.velocity;
        let numbers = [cell.density, u, v, cell.pressure]
            .into_iter()
            .chain(solution.turbulence.get(index).copied());
        bytes.extend(numbers.flat_map(f64::to_le_bytes));
    }
    bytes.extend(checksum(&bytes).to_le_bytes());
    write_file(path, bytes)
}

/// Reads a solution to start from. It needs the mesh's cell counts, but not its nodes.
pub(crate) fn read_restart(path: &Path, mesh: &Mesh) -> Result<Read<Solution>> {
    parse_file(path, |bytes| parse(&bytes, mesh))
}

/// The header and the cells' bytes of a file that is whole.
fn split(bytes: &[u8]) -> Parsed<(Header, &[u8])> {
    let Some(version) = bytes.strip_prefix(OPENING) else {
        return Err(Fault::whole("it is not a restart file of rksmith"));
    };
    if !version.starts_with(format!("{FORMAT},").as_bytes()) {
        return Err(Fault::whole(format!(
            "this release reads restart files of format {FORMAT} only; a later one may have written it"
        )));
    }
    let damaged = || Fault::whole("the restart file is damaged or cut short");
    let (content, _) = bytes
        .split_last_chunk()
        .filter(|(content, sum)| checksum(content) == u32::from_le_bytes(**sum))
        .ok_or_else(damaged)?;
    let end = content.iter().position(|&byte| byte == b'\n');
    let (line, data) = content.split_at(end.ok_or_else(damaged)? + 1);
    let header = serde_json::from_slice(line).map_err(|cause| Fault::at(1, cause))?;
    Ok((header, data))
}

fn parse(bytes: &[u8], mesh: &Mesh) -> Parsed<Read<Solution>> {
    let (header, data) = split(bytes)?;
    let layout = |[ni, nj]: [usize; 2], wake: usize| match wake {
        0 => format!("an O-mesh of {ni}x{nj} cells"),
        _ => format!("a C-mesh of {ni}x{nj} cells, with {wake} on each side of the wake"),
    };
    if (header.cells, header.wake_cells) != (mesh.cells(), mesh.wake_cells()) {
        return Err(Fault::whole(format!(
            "it was saved on {}, but this run has {}",
            layout(header.cells, header.wake_cells),
            layout(mesh.cells(), mesh.wake_cells())
        )));
    }
    let [ni, nj] = mesh.cells();
    let cell_bytes = header.numbers_per_cell() * size_of::<f64>();
    if data.len() != ni * nj * cell_bytes {
        return Err(Fault::whole("its length does not fit its cell counts"));
    }
    let mut cells = Vec::with_capacity(ni * nj);
    let mut turbulence = Vec::new();
    for bytes in data.chunks_exact(cell_bytes) {
        let (numbers, _) = bytes.as_chunks();
        let [density, u, v, pressure] = std::array::from_fn(|k| f64::from_le_bytes(numbers[k]));
        let is_finite = numbers.iter().all(|&x| f64::from_le_bytes(x).is_finite());
        if !(is_finite && density > 0.0 && pressure > 0.0) {
            let number = cells.len() + 1;
            return Err(Fault::whole(format!("cell {number} is unphysical")));
        }
        cells.push(CellState {
            density,
            velocity: [u, v],
            pressure,
        });
        turbulence.extend(numbers.get(4).copied().map(f64::from_le_bytes));
    }
    let origin = Origin {
        condition: Condition::new(header.mach, header.aoa).map_err(Fault::whole)?,
        reynolds: header.reynolds,
        retry: header.retry,
        turbulence_peak: header.turbulence_peak.unwrap_or(0.0),
    };
    let is_moved = header.nodes != fingerprint(mesh);
    let note =
        "the restart file was saved on a mesh with other nodes, so its flow is only a first guess";
    Ok(Read {
        value: Solution::to_start_from(cells, turbulence, origin),
        notes: Vec::from_iter(is_moved.then(|| note.into())),
    })
}
