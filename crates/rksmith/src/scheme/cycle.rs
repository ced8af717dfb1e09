//! The choices of a cycle that a scheme may have been designed for. Their public paths are in [`crate::problem`].

use crate::error::named_enum;

named_enum! {
    /// The order in which levels are visited.
    CycleKind, "cycle" {
        /// One coarse cycle for each correction.
        V = "v",
        /// Two coarse cycles.
        W = "w",
        /// A coarse F-cycle, then a coarse V-cycle.
        F = "f",
    }
}

named_enum! {
    /// What is done on the coarsest level.
    CoarseSolve, "coarse solve" {
        /// An exact solve.
        Direct = "direct",
        /// The level's pre- and post-smoothing sweeps.
        Smoother = "smoother",
    }
}

named_enum! {
    /// The Krylov method of which a cycle is the preconditioner.
    Krylov, "Krylov method" {
        /// None: the cycle is repeated on its own.
        None = "none",
        /// Conjugate gradients, for a symmetric definite hierarchy and a symmetric cycle.
        Cg = "cg",
        /// GMRES, preconditioned from the right and restarted after 30 iterations.
        Gmres = "gmres",
    }
}
