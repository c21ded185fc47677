#pragma once

#include <lirk/fem/finite_element_operator.h>
#include <lirk/stepping/time_stepper.h>

#include <memory>
#include <string>

namespace lirk
{
/**
 * A file with a refined mesh, a solution and a stepper's state. Any number of ranks can read it,
 * whatever number wrote it, and each reads and writes only its share. All functions are
 * collective. To go on from one:
 *
 *     const lirk::Checkpoint<dim, Number> checkpoint(path, communicator);
 *     checkpoint.restore_mesh(triangulation);   // which holds the coarse mesh
 *     // distribute the unknowns, assemble, create the operator and the stepper
 *     checkpoint.restore(op, stepper, solution);
 */
template <int dim, typename Number>
class Checkpoint
{
public:
  /**
   * Write a checkpoint with a @p note of your own. The file appears under @p path only when it is
   * whole and on disk, and the one that was there becomes `path + ".previous"`. Throws
   * ExcFileFailed on all ranks, with the earlier files untouched, if it cannot be written.
   */
  static void save(const std::string &path, const FiniteElementOperator<dim, Number> &op,
                   const TimeStepper<Number> &stepper, VectorView<Number> solution,
                   const std::string &note = "");

  /// Open and verify a file. Throws ExcFileFailed if it is missing or damaged, and ExcInvalidInput
  /// if it is whole but for another dimension or number type, or from a later version of lirk.
  explicit Checkpoint(const std::string &path, MPI_Comm communicator = MPI_COMM_SELF);
  /// Destructor.
  ~Checkpoint();

  /// The note that was saved.
  const std::string &note() const;

  /// Refine @p triangulation, which must be the same coarse mesh, as the saved one was refined.
  void restore_mesh(dealii::Triangulation<dim> &triangulation) const;

  /// Set the solution and the stepper's state. Throws ExcInvalidInput unless the element is the
  /// saved one, and each unknown has the place that it had.
  void restore(const FiniteElementOperator<dim, Number> &op, TimeStepper<Number> &stepper,
               VectorView<Number> solution) const;

private:
  struct Implementation;
  std::unique_ptr<Implementation> self;
};
} // namespace lirk
