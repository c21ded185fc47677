#pragma once

#include <lirk/algebra/fields.h>

#include <deal.II/base/index_set.h>
#include <deal.II/lac/vector.h>

#include <mpi.h>

#include <functional>
#include <memory>
#include <type_traits>

namespace lirk
{
namespace internal
{
struct UnknownsOfRank {
  dealii::IndexSet owned, relevant;
  MPI_Comm communicator;
};

/// The caller's callback with its two vectors. All but assemble() may communicate.
template <typename Number>
class LoadVectors
{
public:
  virtual ~LoadVectors() = default;
  virtual dealii::IndexSet rows() const = 0;
  virtual void set_solution(const Fields<Number> &u, unsigned int k) = 0;
  virtual void assemble(double time) = 0;
  virtual void add_load(Fields<Number> &result, unsigned int k) = 0;
};

template <typename Number, typename Vector>
class LoadVectorsOf final : public LoadVectors<Number>
{
public:
  static_assert(std::is_same_v<typename Vector::value_type, Number>,
                "The entries of a load vector must have the type of the unknowns.");

  dealii::IndexSet rows() const override { return load.locally_owned_elements(); }

  void set_solution(const Fields<Number> &u, const unsigned int k) override
  {
    std::size_t row = 0;
    for (const auto i : rows())
      load(i) = u(row++, k);
    load.compress(dealii::VectorOperation::insert);
    solution = load;
    refresh(solution, 0);
    load = Number(0);
  }

  void assemble(const double time) override { callback(solution, time, load); }

  void add_load(Fields<Number> &result, const unsigned int k) override
  {
    load.compress(dealii::VectorOperation::add);
    std::size_t row = 0;
    for (const auto i : rows())
      result(row++, k) += static_cast<const Vector &>(load)(i);
  }

  std::function<void(const Vector &, double, Vector &)> callback;
  Vector solution, load;

private:
  /// Only deal.II's own distributed vectors may leave their ghosts behind in an assignment.
  template <typename V>
  static auto refresh(V &vector, int) -> decltype(vector.zero_out_ghost_values())
  {
    vector.update_ghost_values();
  }

  template <typename V>
  static void refresh(V & /*vector*/, long)
  {
  }
};
} // namespace internal

/**
 * A source that the caller assembles, such as the convection −u·∇u from `FEValues`. A callable
 *
 *     void assemble(const VectorType &u, double t, VectorType &f)
 *
 * converts to it. `u` satisfies the constraints and has the locally relevant entries. `f` is zero:
 * add the cells of this rank to it, with the constraints or without. lirk compresses it.
 */
template <typename Number>
class Load
{
public:
  /// No load.
  Load() = default;

  /// For a `Vector`, a `LinearAlgebra::distributed::Vector`, or a vector of Trilinos or PETSc.
  template <typename Function,
            std::enable_if_t<!std::is_same_v<std::decay_t<Function>, Load>, int> = 0>
  Load(Function assemble) : Load(std::function(assemble), 0)
  {
  }

  /// For any vectors, such as block vectors. `u` and `f` get the layouts that @p like_u and
  /// @p like_f have when the operator is made or reinitialised.
  template <typename Function, typename Vector>
  Load(Function assemble, const Vector &like_u, const Vector &like_f)
      : make_vectors([assemble, &like_u, &like_f](const internal::UnknownsOfRank &) {
          auto vectors = std::make_unique<internal::LoadVectorsOf<Number, Vector>>();
          vectors->callback = assemble;
          vectors->solution.reinit(like_u);
          vectors->load.reinit(like_f);
          return vectors;
        })
  {
  }

  /// @cond
  std::function<std::unique_ptr<internal::LoadVectors<Number>>(const internal::UnknownsOfRank &)>
      make_vectors;
  /// @endcond

private:
  template <typename Vector>
  Load(const std::function<void(const Vector &, double, Vector &)> &assemble, int)
      : make_vectors([assemble](const internal::UnknownsOfRank &unknowns) {
          auto vectors = std::make_unique<internal::LoadVectorsOf<Number, Vector>>();
          vectors->callback = assemble;
          lay_out(unknowns, vectors->solution, vectors->load, 0);
          return vectors;
        })
  {
  }

  static void lay_out(const internal::UnknownsOfRank &unknowns, dealii::Vector<Number> &u,
                      dealii::Vector<Number> &f, int)
  {
    u.reinit(unknowns.owned.size());
    f.reinit(unknowns.owned.size());
  }

  /// deal.II's own distributed vector needs ghost entries to be added to.
  template <typename Vector>
  static auto lay_out(const internal::UnknownsOfRank &unknowns, Vector &u, Vector &f, int)
      -> decltype(u.get_partitioner(), void())
  {
    u.reinit(unknowns.owned, unknowns.relevant, unknowns.communicator);
    f.reinit(u);
  }

  template <typename Vector>
  static void lay_out(const internal::UnknownsOfRank &unknowns, Vector &u, Vector &f, long)
  {
    static_assert(std::is_constructible_v<Vector, dealii::IndexSet, MPI_Comm>,
                  "lirk cannot lay out these vectors. Write {callback, like_u, like_f}.");
    u.reinit(unknowns.owned, unknowns.relevant, unknowns.communicator);
    f.reinit(unknowns.owned, unknowns.communicator);
  }
};
} // namespace lirk
