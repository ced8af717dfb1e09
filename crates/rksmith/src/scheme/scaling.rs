//! The operator that a scheme's polynomial is in.

use crate::error::named_enum;

named_enum! {
    /// What an operator A is divided by, so that a scheme is a polynomial in D^-1 A.
    Diagonal, "diagonal scaling" {
        /// Nothing.
        None = "none",
        /// Its diagonal.
        Jacobi = "jacobi",
        /// The block that couples the unknowns of one cell.
        BlockJacobi = "block-jacobi",
        /// The sum of the sizes of a row's entries, with the sign of its diagonal.
        L1Jacobi = "l1-jacobi",
    }
}

/// What a solver must know to apply a scheme to its own matrices.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Scaling {
    /// The D of D^-1 A.
    pub preconditioner: Diagonal,
    /// The largest eigenvalue of the D^-1 A that the scheme was made for, if that is symmetric and definite.
    pub largest_eigenvalue: Option<f64>,
}
