#pragma once

#include "support/test_space.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/shared_tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>

namespace lirk::testing
{
/// A user's program, with any mesh and elements, that assembles in any of the usual ways.
template <int dim, int spacedim = dim>
struct OwnProgram {
  using Point = dealii::Point<spacedim>;
  using Mesh = dealii::parallel::shared::Triangulation<dim, spacedim>;
  using Matrix = dealii::TrilinosWrappers::SparseMatrix;
  /// A coefficient at a point, for the components of the test and of the trial function.
  using Coefficient = std::function<double(const Point &, unsigned int, unsigned int)>;

  enum class Lumping { none, row_sums, equal_shares };

  explicit OwnProgram(const MPI_Comm comm = MPI_COMM_WORLD)
      : comm(comm), mesh(comm, Mesh::none, false, Mesh::partition_zorder), dof_handler(mesh)
  {
  }

  /// The unit cube, whose sides have ids of their own.
  OwnProgram(const dealii::FiniteElement<dim, spacedim> &fe, const unsigned int n_refinements,
             const MPI_Comm comm = MPI_COMM_WORLD)
      : OwnProgram(comm)
  {
    dealii::GridGenerator::hyper_cube(mesh, 0, 1, true);
    mesh.refine_global(n_refinements);
    elements.push_back(fe);
    set_up();
  }

  static double one(const Point &, const unsigned int i, const unsigned int j) { return i == j; }

  /// The coefficient with these constant entries.
  static Coefficient table(const std::vector<std::vector<double>> &entries)
  {
    return [entries](const Point &, unsigned int i, unsigned int j) { return entries[i][j]; };
  }

  void set_up()
  {
    dof_handler.distribute_dofs(elements);
    constraints.clear();
    dealii::DoFTools::make_hanging_node_constraints(dof_handler, constraints);
    for (const auto id : zero_boundaries)
      dealii::DoFTools::make_zero_boundary_constraints(dof_handler, id, constraints);
    constraints.close();
    assemble(mass, capacity, nullptr);
    assemble(laplace, nullptr, one);
  }

  void refine_corner()
  {
    for (const auto &cell : mesh.active_cell_iterators())
      if (cell->center().norm() < 0.6)
        cell->set_refine_flag();
    mesh.execute_coarsening_and_refinement();
  }

  /// ∫ c φ_j φ_i + a ∇φ_j·∇φ_i + b ∂_x φ_j φ_i
  void assemble(Matrix &matrix, const Coefficient &c, const Coefficient &a,
                const double b = 0) const
  {
    const auto &owned = dof_handler.locally_owned_dofs();
    const dealii::IndexSet all = dealii::complete_index_set(owned.size());
    dealii::DynamicSparsityPattern pattern(all);
    dealii::DoFTools::make_sparsity_pattern(dof_handler, pattern, constraints);
    dealii::SparsityTools::distribute_sparsity_pattern(pattern, owned, comm, all);
    matrix.reinit(owned, owned, pattern, comm);
    const dealii::AffineConstraints<double> none;
    for_cells([&](const dealii::FEValues<dim, spacedim> &values, const auto &indices) {
      const unsigned int n = indices.size();
      dealii::FullMatrix<double> local(n);
      for (unsigned int i = 0; i < n; ++i)
        for (unsigned int j = 0; j < n; ++j)
          for (const unsigned int q : values.quadrature_point_indices()) {
            const unsigned int ci = values.get_fe().system_to_component_index(i).first,
                               cj = values.get_fe().system_to_component_index(j).first;
            const Point &x = values.quadrature_point(q);
            const double test = values.shape_value(i, q) * values.JxW(q);
            const double product = c ? c(x, ci, cj) * test * values.shape_value(j, q) : 0;
            if (lumping == Lumping::equal_shares)
              for (unsigned int k = 0; k < n; ++k)
                local(k, k) += product / n;
            else
              local(i, lumping == Lumping::row_sums && ci == cj ? i : j) += product;
            if (a)
              local(i, j) += a(x, ci, cj) * values.JxW(q) *
                                 (values.shape_grad(i, q) * values.shape_grad(j, q)) +
                             b * test * values.shape_grad(j, q)[0];
          }
      (applies_constraints ? constraints : none).distribute_local_to_global(local, indices, matrix);
    });
    matrix.compress(dealii::VectorOperation::add);
  }

  void for_cells(
      const std::function<void(const dealii::FEValues<dim, spacedim> &,
                               const std::vector<dealii::types::global_dof_index> &)> &visit) const
  {
    const dealii::MappingQ<dim, spacedim> mapping(mapping_degree);
    for (unsigned int e = 0; e < elements.size(); ++e) {
      const dealii::QIterated<dim> rule(dealii::QGauss<1>(elements[e].degree + 1), n_pieces);
      dealii::FEValues<dim, spacedim> values(mapping, elements[e], rule,
                                             dealii::update_values | dealii::update_gradients |
                                                 dealii::update_JxW_values |
                                                 dealii::update_quadrature_points);
      std::vector<dealii::types::global_dof_index> indices(elements[e].n_dofs_per_cell());
      for (const auto &cell : dof_handler.active_cell_iterators())
        if (cell->is_locally_owned() && cell->active_fe_index() == e && !indices.empty()) {
          values.reinit(cell);
          cell->get_dof_indices(indices);
          visit(values, indices);
        }
    }
  }

  MPI_Comm comm;
  Mesh mesh;
  dealii::hp::FECollection<dim, spacedim> elements;
  dealii::DoFHandler<dim, spacedim> dof_handler;
  dealii::AffineConstraints<double> constraints;
  Matrix mass, laplace;

  std::vector<dealii::types::boundary_id> zero_boundaries;
  Coefficient capacity = one;
  Lumping lumping = Lumping::none;
  bool applies_constraints = false;
  unsigned int mapping_degree = 1, n_pieces = 1;
};

/// A solution in closed form, by point, time and component.
template <int spacedim, typename Number = double>
struct Exact {
  std::function<Number(const dealii::Point<spacedim> &, double, unsigned int)> value;

  std::vector<Number> at(const Nodes<spacedim> &nodes, const double t) const
  {
    std::vector<Number> u(nodes.points.size());
    for (std::size_t i = 0; i < u.size(); ++i)
      u[i] = value(nodes.points[i], t, nodes.components[i]);
    return u;
  }

  /// The largest error at a node.
  double error(const Nodes<spacedim> &nodes, const std::vector<Number> &u, const double t) const
  {
    const std::vector<Number> expected = at(nodes, t);
    double largest = 0;
    for (std::size_t i = 0; i < u.size(); ++i)
      largest =
          std::max(largest, std::isfinite(std::abs(u[i])) ? std::abs(u[i] - expected[i]) : 1e9);
    return dealii::Utilities::MPI::max(largest, MPI_COMM_WORLD);
  }

  /// That error after a run from 0.
  template <typename Op>
  double error_of(const Op &op, const double end_time = 1, const unsigned int n_steps = 20,
                  const Scheme &scheme = Scheme::radau(4)) const
  {
    return error(op.nodes(),
                 solve(op, at(op.nodes(), 0), scheme, end_time, n_steps,
                       with_corrections(StepperSettings::converged)),
                 end_time);
  }
};

inline double no_rate(double /*u*/)
{
  return 0;
}
} // namespace lirk::testing
