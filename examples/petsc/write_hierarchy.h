/* Writes the levels of a PCMG or PCGAMG into a folder, for `rksmith design --hierarchy FOLDER`.
   Call write_hierarchy(pc, "levels") after KSPSetUp. The folder should be new, or hold no deeper hierarchy. */
#include <petscksp.h>

/* Writes a matrix in PETSc's binary format, transposed if it does not have so many rows. */
static PetscErrorCode write_level(Mat matrix, PetscInt rows, const char *folder, char letter, PetscInt level) {
  char path[PETSC_MAX_PATH_LEN];
  PetscViewer viewer;
  PetscInt own_rows;
  Mat entries;
  PetscCall(MatGetSize(matrix, &own_rows, NULL));
  PetscCall(MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, &entries));
  if (own_rows != rows) PetscCall(MatTranspose(entries, MAT_INPLACE_MATRIX, &entries));
  PetscCall(PetscSNPrintf(path, sizeof path, "%s/%c%d.petsc", folder, letter, (int)level));
  PetscCall(PetscViewerBinaryOpen(PetscObjectComm((PetscObject)matrix), path, FILE_MODE_WRITE, &viewer));
  PetscCall(PetscViewerBinarySetSkipInfo(viewer, PETSC_TRUE));
  PetscCall(MatView(entries, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  return MatDestroy(&entries);
}

static inline PetscErrorCode write_hierarchy(PC multigrid, const char *folder) {
  PetscInt levels, rows, finer_rows = 0;
  PetscBool exists;
  PetscMPIInt rank;
  PetscCall(PCMGGetLevels(multigrid, &levels));
  PetscCall(PetscTestDirectory(folder, 'w', &exists));
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)multigrid), &rank));
  if (rank == 0 && !exists) PetscCall(PetscMkdir(folder));
  PetscCall(PetscBarrier((PetscObject)multigrid));
  /* PETSc counts its levels from the coarsest, and rksmith from the finest. */
  for (PetscInt level = 0; level < levels; level++, finer_rows = rows) {
    KSP smoother;
    Mat operator_, prolongation, restriction;
    PetscCall(PCMGGetSmoother(multigrid, levels - 1 - level, &smoother));
    PetscCall(KSPGetOperators(smoother, &operator_, NULL));
    PetscCall(MatGetSize(operator_, &rows, NULL));
    PetscCall(write_level(operator_, rows, folder, 'A', level));
    if (level == 0) continue;
    PetscCall(PCMGGetInterpolation(multigrid, levels - level, &prolongation));
    PetscCall(PCMGGetRestriction(multigrid, levels - level, &restriction));
    PetscCall(write_level(prolongation, finer_rows, folder, 'P', level - 1));
    if (restriction != prolongation) PetscCall(write_level(restriction, rows, folder, 'R', level - 1));
  }
  return 0;
}
