//! What `-h` shows of each job: its examples, and the flags that most people need. `--help` has them all.

/// The short help of a job.
pub(crate) struct Summary {
    /// Each setting's name with a phrase that fits on its line, in the order in which they are shown.
    pub(crate) usual: &'static [(&'static str, &'static str)],
    /// The group of settings that is the job's own, which comes before those that it shares with others.
    pub(crate) own_group: &'static str,
    pub(crate) examples: &'static str,
}

const MODEL: (&str, &str) = ("model", "A built-in problem, such as k3, jst or poisson");
const STENCIL: (&str, &str) = ("stencil", "Your stencil, such as -1:-1,0:1");
const MATRIX: (&str, &str) = ("matrix", "Your matrix, as .mtx, .npz or PETSc binary");
const HIERARCHY: (&str, &str) = (
    "hierarchy",
    "Your solver's levels: A0.mtx, P0.mtx, P1.mtx ...",
);
const DIM: (&str, &str) = ("dim", "The number of dimensions");
const CFL: (&str, &str) = ("cfl", "Runs the scheme at this CFL number");
const LEVELS: (&str, &str) = ("levels", "The number of grids, or all");
const SCHEMES: (&str, &str) = ("schemes", "A name from `rksmith schemes`, or a scheme file");

/// The general flags that every job's short help lists.
pub(crate) const GENERAL: [(&str, &str); 2] = [
    ("json", "Prints one JSON object"),
    ("report", "Writes the result and its figures as a page"),
];

pub(crate) const DESIGN: Summary = Summary {
    usual: &[
        ("stages", "The number of stages, or a range such as 1..6"),
        HIERARCHY,
        MODEL,
        STENCIL,
        ("spectrum", "Your eigenvalues, as text or .npy"),
        MATRIX,
        ("preconditioner", "Such as jacobi or block-jacobi"),
        ("objective", "Such as cycle, smoothing or cfl"),
        ("output", "Writes the scheme to a file"),
    ],
    own_group: "Design",
    examples: "  rksmith design --hierarchy levels --stages 4 -o s.toml
  rksmith design --model k3 --stages 2 -o k3.toml
  rksmith design --stencil=-1:-1,0:1 --stages 1..4",
};

pub(crate) const ANALYZE: Summary = Summary {
    usual: &[
        SCHEMES,
        MODEL,
        STENCIL,
        MATRIX,
        DIM,
        ("alpha", "A scheme's low-storage coefficients"),
        ("gamma", "A scheme's polynomial coefficients"),
        CFL,
        LEVELS,
    ],
    own_group: "Scheme",
    examples: "  rksmith analyze martinelli-jameson --model jst
  rksmith analyze --gamma 1,0.3741 --model u1 --report u1.html",
};

const OF_LINEAR_MULTIGRID: [(&str, &str); 9] = [
    (
        "schemes",
        "A name from `rksmith schemes`, a scheme file, or a classical\nsmoother: gmres:K, sgs, gs, jacobi[:W], chebyshev:K",
    ),
    HIERARCHY,
    MODEL,
    STENCIL,
    ("cells", "The cells along each axis"),
    ("dt", "Solves one implicit time step of this length"),
    CFL,
    LEVELS,
    ("cycle", "v, w or f"),
];

pub(crate) const SOLVE: Summary = Summary {
    usual: &OF_LINEAR_MULTIGRID,
    own_group: "Scheme",
    examples: "  rksmith solve van-leer-u1-3 --model u1 --cells 2000
  rksmith solve chebyshev:3 --model poisson --dim 2 --levels all",
};

pub(crate) const COMPARE: Summary = Summary {
    usual: &OF_LINEAR_MULTIGRID,
    own_group: "Scheme",
    examples: "  rksmith compare van-leer-u1-3 van-leer-u1-4 --model u1
  rksmith compare birken-rk4 gmres:2 sgs --model convection-diffusion --dt 0.5",
};

pub(crate) const FLOW: Summary = Summary {
    usual: &[
        (
            "schemes",
            "The smoothers to run. Default: tuned-euler, or with\n--reynolds rk-implicit-viscous",
        ),
        ("airfoil", "Such as naca0012, or a file of coordinates"),
        ("mach", "The Mach number"),
        ("aoa", "The angle of attack, or a list for a polar"),
        ("cl", "The lift coefficient for which to find the angle"),
        ("reynolds", "The Reynolds number, for viscous flow"),
        ("turbulence", "none, or sa for Spalart-Allmaras"),
        ("mesh", "The cells round the airfoil and away from it"),
        ("polar", "Writes the forces at each angle as CSV"),
    ],
    own_group: "Flow",
    examples: "  rksmith flow --airfoil naca0012 --mach 0.8 --aoa 1.25
  rksmith flow --airfoil naca0012 --mach 0.15 --reynolds 6e6 --turbulence sa \\
      --aoa 0..12:7 --polar polar.csv",
};

pub(crate) const INIT: Summary = Summary {
    usual: &[
        ("path", "An OpenFOAM case, an SU2 .cfg, or PETSc's options"),
        ("command", "Your program, with any launcher"),
        ("solver", "openfoam, su2, petsc, or your own data file"),
        ("output", "The file to write. Default: tune.toml"),
    ],
    own_group: "",
    examples: "  rksmith init airFoil2D
  rksmith init case.cfg --command 'mpirun -np 4 SU2_CFD'
  rksmith init options.txt --command ./my_petsc_program",
};

pub(crate) const TUNE: Summary = Summary {
    usual: &[
        ("schemes", "A scheme to tune, if any"),
        ("command", "Your solver, with a {NAME} for each --param"),
        ("param", "A setting to vary: cfl=1..200:log or cycle=V|W"),
        ("template", "An input file that holds such a {NAME}"),
        ("folder", "A case that is copied for each trial"),
        ("history", "The solver's table of residuals"),
        ("column", "The residual's column in it"),
        ("orders", "The fall of the residual that is convergence"),
        ("cost", "iterations, cpu, wall or printed"),
        ("budget", "The most trials"),
    ],
    own_group: "Your solver",
    examples: "  rksmith tune --command 'SU2_CFD case.cfg' --template case.cfg --orders 8 \\
      --param cfl=1..200:log@10 --history history.csv --column 'rms[Rho]'
  rksmith tune rk4 --command 'python my_solver.py {alpha} {cfl}' --budget 50
  rksmith tune martinelli-jameson --airfoil naca0012 --mach 0.8 --budget 60",
};

pub(crate) const EXPORT: Summary = Summary {
    usual: &[
        SCHEMES,
        ("to", "Such as su2, petsc, pyamg, c, fortran or python"),
        ("output", "Writes the text to a file"),
        ("name", "The name of what is generated"),
        ("part", "pre, post or coarse: one smoother of several"),
        ("cfl", "Exports the scheme at this CFL number"),
    ],
    own_group: "Scheme",
    examples: "  rksmith export van-leer-u1-4 --to su2
  rksmith export martinelli-jameson --to fortran -o smoother.f90",
};
