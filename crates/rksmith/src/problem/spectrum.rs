//! A list of eigenvalues.

use crate::Result;
use crate::error::{invalid, require};
use crate::numeric::{C64, largest};
use std::sync::Arc;

/// The most eigenvalues that a spectrum can hold.
pub const MAX_EIGENVALUES: usize = 10_000_000;

/// Real parts below this share of the spectral radius are round-off. A defective zero eigenvalue is computed
/// only to the square root of the machine precision.
const ROUND_OFF: f64 = 1e-7;

/// Eigenvalues of L in du/dt = Lu. Conjugates are implied.
#[derive(Clone, Debug)]
pub struct Spectrum {
    eigenvalues: Arc<Vec<C64>>,
    radius: f64,
    estimated: bool,
    notes: Vec<String>,
}

impl Spectrum {
    /// Checks a list. One that lies wholly in the right half-plane is taken as that of A in Au = b and negated.
    /// Positive real parts of round-off size are set to zero; larger ones are refused.
    pub fn new(eigenvalues: Vec<C64>) -> Result<Self> {
        Self::checked(eigenvalues, ROUND_OFF)
    }

    /// Ritz values can overshoot the imaginary axis by far more than round-off.
    pub(super) fn estimate(ritz_values: Vec<C64>, note: String) -> Result<Self> {
        let mut spectrum = Self::checked(ritz_values, 0.02)?;
        spectrum.estimated = true;
        spectrum.notes.insert(0, note);
        Ok(spectrum)
    }

    pub(super) fn with_note(mut self, note: Option<String>) -> Self {
        self.notes.extend(note);
        self
    }

    fn checked(mut eigenvalues: Vec<C64>, tolerance: f64) -> Result<Self> {
        require!(!eigenvalues.is_empty(), "the spectrum is empty: it holds no eigenvalues");
        require!(
            eigenvalues.len() <= MAX_EIGENVALUES,
            "{} eigenvalues are too many; the limit is {MAX_EIGENVALUES}",
            eigenvalues.len()
        );
        if let Some(i) = eigenvalues.iter().position(|z| !z.is_finite()) {
            return Err(invalid!("eigenvalue {} is {}; NaN and infinity are not allowed", i + 1, eigenvalues[i]));
        }
        let size = largest(eigenvalues.iter().map(|z| z.re.abs().max(z.im.abs())));
        require!(size > 0.0, "every eigenvalue is zero, so nothing limits the step");
        require!(
            (1e-100..=1e100).contains(&size),
            "the largest eigenvalue has size {size:e}; rescale it into 1e-100 to 1e100"
        );
        let radius = largest(eigenvalues.iter().map(C64::norm_sqr)).sqrt();
        let mut notes = Vec::new();
        let (right, left) = (largest(eigenvalues.iter().map(|z| z.re)), largest(eigenvalues.iter().map(|z| -z.re)));
        if right > ROUND_OFF * radius && left <= tolerance * radius && right > left {
            eigenvalues.iter_mut().for_each(|z| z.re = -z.re);
            notes.push(
                "the spectrum lies in the right half-plane, so it was taken as that of A in Au = b and negated".into(),
            );
        } else if right > tolerance * radius {
            let worst = eigenvalues.iter().position(|z| z.re == right).unwrap_or(0);
            return Err(invalid!(
                "the spectrum is unstable: eigenvalue {} is {}, with a positive real part beside negative ones; no \
                 scheme damps both",
                worst + 1,
                eigenvalues[worst]
            ));
        }
        let (overshoot, count) =
            (largest(eigenvalues.iter().map(|z| z.re)), eigenvalues.iter().filter(|z| z.re > 0.0).count());
        if overshoot > 1e-13 * radius {
            notes.push(format!("{count} small positive real parts, up to {overshoot:.1e}, were set to zero"));
        }
        eigenvalues.iter_mut().for_each(|z| *z = C64::new(z.re.min(0.0), z.im.abs()));
        Ok(Self { eigenvalues: Arc::new(eigenvalues), radius, estimated: false, notes })
    }

    /// The eigenvalues, mirrored into the upper left quadrant.
    pub fn eigenvalues(&self) -> &[C64] {
        &self.eigenvalues
    }

    /// Up to `count` eigenvalues from all over the list, and the largest.
    pub(crate) fn sample(&self, count: usize) -> impl Iterator<Item = C64> + '_ {
        let all = self.eigenvalues();
        let farthest = all.iter().max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()));
        all.iter().step_by(all.len().div_ceil(count)).chain(farthest).copied()
    }

    /// The largest modulus.
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// Whether these are Arnoldi's estimates of the outer spectrum, and not all eigenvalues.
    pub fn is_estimate(&self) -> bool {
        self.estimated
    }

    /// How the input was interpreted, where that may surprise.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}
