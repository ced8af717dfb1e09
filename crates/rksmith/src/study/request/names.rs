//! The names of all settings, so that the compiler checks every rule that names one.
//!
//! A `settings!` block does not compile until each of its fields is listed here.

macro_rules! names {
    ($($name:ident,)+) => {
        /// The name of a setting. It is spelt as the field is, so that a search finds the declaration with its rules.
        #[allow(non_camel_case_types)]
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Setting {
            $($name,)+
        }

        impl Setting {
            pub(in crate::study) const ALL: &[Self] = &[$(Self::$name,)+];

            pub(in crate::study) fn as_str(self) -> &'static str {
                match self {
                    $(Self::$name => stringify!($name),)+
                }
            }
        }
    };
}

names! {
    // Problem
    model, stencil, dissipation_stencil, spectrum, matrix, prolongation, interval, hierarchy, block_size, blocks, degree,
    coarse_degree, mu, mach, angle, aspect_ratio, cell_reynolds, dissipation, preconditioner, entropy_fix,
    cfl_definition, wave, dim, viscosity, dt, cells,
    // The cycle
    levels, cycle, pre, post, cfl_ratio, transfer, coarse_solve, coarse_model, krylov, weight,
    // Schemes
    schemes, gamma, alpha, beta, cfl, post_scheme, coarse_scheme, coarse_cfl, residual_smoothing, placement,
    epsilon, implicit, eta, cutoff, sweeps,
    // Design
    stages, objective, hybrid_exponent, tolerance, order, max_smoothing_factor, min_cfl, stable, pointwise,
    post_stages, coarse_stages, dissipation_stages, free_mu, mu_range, bound, start, restarts, seed, output,
    // Analysis and linear multigrid
    frequencies, boundary, initial, cycles,
    // Flow
    airfoil, grid, aoa, mesh, topology, farfield, reynolds, turbulence, temperature, wall_spacing, vortex, k2,
    coarse_dissipation, orders, no_safeguard, kernel, history, polar, surface, vtk, plot3d, su2_mesh,
    cl, forces, save, restart, time_limit,
    // Tuning
    budget, cost, vary, jobs, workdir, journal, no_journal, command, folder, setup, template, input, share,
    keep_files, separator, column, column_scale, pattern, timeout, param, case, check_case, keep, noisy,
    time_budget, constraint, condition, preset, start_from, env, original, check_mach, check_aoa,
    family, check_flows,
    // Drafting a search
    path, solver,
    // Export
    to, name, part, largest_eigenvalue,
}

impl Setting {
    /// The setting whose field has this name, if any job has one.
    pub(in crate::study) fn named(name: &str) -> Option<Self> {
        Self::ALL
            .iter()
            .copied()
            .find(|setting| setting.as_str() == name)
    }

    /// Its key in a scheme or table file, which is its flag's name.
    pub(in crate::study) fn stored_key(self) -> String {
        self.as_str().replace('_', "-")
    }
}

/// The settings of which a problem has exactly one.
pub(in crate::study) const SOURCES: [Setting; 6] = [
    Setting::model,
    Setting::stencil,
    Setting::spectrum,
    Setting::matrix,
    Setting::blocks,
    Setting::hierarchy,
];

/// The settings of a generated mesh, which a `grid` replaces.
pub(in crate::study) const OF_A_GENERATED_MESH: [Setting; 5] = [
    Setting::airfoil,
    Setting::mesh,
    Setting::topology,
    Setting::farfield,
    Setting::wall_spacing,
];
