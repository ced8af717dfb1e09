//! What the flow solver's job returns.

use crate::flow::{FlowRun, Mesh};
use crate::report::{
    Convergence, Figure, Polar, PolarPoint, convergence_figures, flow_figures, force_figures,
    polar_figures,
};
use crate::study::answer::{Answer, Shortfall, serialize_entries};
use crate::{Result, Scheme};
use serde::ser::{Serialize, SerializeMap, Serializer};
use std::sync::Arc;

/// One run of the flow solver.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FlowEntry {
    /// The name of the scheme or table.
    pub name: String,
    /// The scheme; `None` for a table.
    pub scheme: Option<Scheme>,
    /// The angle of attack in degrees.
    pub aoa: f64,
    /// The lift coefficient for which that angle was sought, if it was.
    pub target_cl: Option<f64>,
    /// The run, with its solution. In a polar, only the first angle's keeps its cells.
    pub flow: FlowRun,
}

impl Serialize for FlowEntry {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let surface = self
            .flow
            .solution
            .as_ref()
            .map(|solution| &solution.surface);
        let layer = self
            .flow
            .solution
            .as_ref()
            .and_then(|solution| solution.boundary_layer.as_ref());
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("name", &self.name)?;
        map.serialize_entry("scheme", &self.scheme)?;
        map.serialize_entry("aoa", &self.aoa)?;
        map.serialize_entry("target_cl", &self.target_cl)?;
        map.serialize_entry("flow", &self.flow)?;
        map.serialize_entry("boundary_layer", &layer)?;
        map.serialize_entry("surface", &surface)?;
        map.end()
    }
}

/// The result of [`flow`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FlowResult {
    /// The mesh and the free stream, in words.
    pub label: String,
    /// The mesh.
    pub mesh: Arc<Mesh>,
    /// The runs, in the order in which their schemes were named, and for each scheme by angle.
    pub runs: Vec<FlowEntry>,
    /// The number of angles. More than one make a polar.
    pub angles: usize,
    pub(super) shortfall: Option<Shortfall>,
    pub(super) notes: Vec<String>,
}

impl Serialize for FlowResult {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let mut fields = serialize_entries(
            &self.runs,
            self.runs.len() > 1,
            &self.notes,
            serde_json::value::Serializer,
        )
        .map_err(serde::ser::Error::custom)?;
        fields["angles"] = self.angles.into();
        fields.serialize(serializer)
    }
}

impl FlowResult {
    fn polar_figures(&self) -> Result<Vec<Figure>> {
        let point = |&FlowEntry { aoa, ref flow, .. }: &FlowEntry| match (flow.cl, flow.cd, flow.cm)
        {
            (Some(cl), Some(cd), Some(cm)) if flow.converged => Ok(PolarPoint { aoa, cl, cd, cm }),
            _ => Err(aoa),
        };
        let polars = self.runs.chunks(self.angles).map(|runs| Polar {
            name: &runs[0].name,
            runs: runs.iter().map(point).collect(),
        });
        let is_viscous = self.runs.iter().any(|run| run.flow.cd_friction.is_some());
        let mut figures = polar_figures(&Vec::from_iter(polars), is_viscous)?;
        figures.extend(flow_figures(&self.mesh, None)?);
        Ok(figures)
    }
}

impl Answer for FlowResult {
    fn notes(&self) -> &[String] {
        &self.notes
    }

    fn figures(&self) -> Result<Vec<Figure>> {
        if self.angles > 1 {
            return self.polar_figures();
        }
        let histories: Vec<_> = self
            .runs
            .iter()
            .map(|run| Convergence::flow(&run.name, &run.flow))
            .collect();
        let solution = self.runs.iter().find_map(|run| run.flow.solution.as_ref());
        let mut figures = convergence_figures(&histories, "density residual")?;
        figures.extend(flow_figures(&self.mesh, solution)?);
        let named = self.runs.iter().map(|run| (run.name.as_str(), &run.flow));
        figures.extend(force_figures(&Vec::from_iter(named))?);
        Ok(figures)
    }

    fn shortfall(&self) -> Option<&Shortfall> {
        self.shortfall.as_ref()
    }
}
