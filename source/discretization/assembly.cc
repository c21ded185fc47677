#include "base/message.h"
#include "discretization/discretization.h"

#include <deal.II/base/symmetric_tensor.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>

namespace lirk::internal
{
namespace
{
using Couplings = std::vector<ComponentTerms::Coupling>;

/// One block of the matrices of one cell: the equation of a component, and the unknowns of one.
template <int dim>
class CellIntegrals
{
public:
  using Cell = typename dealii::Triangulation<dim>::cell_iterator;

  CellIntegrals(const Discretization<dim> &space, const double time)
      : n(space.element().n_dofs_per_cell()), mass(n * n), linear(n * n), space(space), time(time),
        values(space.mesh->mapping(), space.element(), space.quadrature(Sampler::Points::assembly),
               flags | dealii::update_gradients),
        shapes(n), turns(n), gradients(n)
  {
  }

  void reinit(const Cell &next)
  {
    values.reinit(cell = next);
    region = cell->material_id();
  }

  void compute(const ComponentTerms &terms, const unsigned int of, const bool is_own)
  {
    const unsigned int n_points = values.n_quadrature_points;
    const bool has_tensor = evaluate_diffusion(terms, of, is_own && terms.must_smooth(of));
    sum_up(terms.fixed_rates, of, values, 0, rate);
    capacity.assign(n_points, is_own ? 1 : 0);
    if (is_own && terms.capacity)
      terms.capacity->evaluate_finite(n_points, at(values), capacity.data());
    std::fill(mass.begin(), mass.end(), 0.);
    std::fill(linear.begin(), linear.end(), 0.);
    for (unsigned int q = 0; q < n_points; ++q) {
      if (capacity[q] < 0)
        terms.capacity->fail(text("the value ", capacity[q], " is negative"));
      const auto &x = values.quadrature_point(q);
      for (unsigned int i = 0; i < n; ++i) {
        shapes[i] = values.shape_value(i, q);
        gradients[i] = values.shape_grad(i, q);
        if constexpr (dim > 1)
          turns[i] = x[0] * gradients[i][1] - x[1] * gradients[i][0];
      }
      const double weight = values.JxW(q) * space.weight(x), m = weight * capacity[q];
      const Complex a = weight * diffusion[q], c = weight * rate[q];
      for (unsigned int i = 0; i < n; ++i)
        for (unsigned int j = 0; j < n; ++j) {
          const double product = shapes[i] * shapes[j];
          mass[i * n + j] += m * product;
          linear[i * n + j] += c * product - a * (gradients[i] * gradients[j]);
        }
      for (unsigned int k = 0; has_tensor && k < dim * dim; ++k)
        for (unsigned int i = 0; tensor[k][q] != 0. && i < n; ++i)
          for (unsigned int j = 0; j < n; ++j)
            linear[i * n + j] -=
                tensor[k][q] * (weight * gradients[i][k / dim] * gradients[j][k % dim]);
      // The skew-symmetric form conserves mass with any quadrature and on any domain.
      for (unsigned int i = 0; is_own && terms.rotation && i < n; ++i)
        for (unsigned int j = 0; j < n; ++j)
          linear[i * n + j] +=
              *terms.rotation * (weight / 2 * (shapes[i] * turns[j] - turns[i] * shapes[j]));
    }
  }

  void add_walls(const Couplings &rates, const unsigned int of, const BoundaryIds &walls)
  {
    for (const unsigned int f : cell->face_indices()) {
      if (rates.empty() || !cell->at_boundary(f) || walls.count(cell->face(f)->boundary_id()) == 0)
        continue;
      if (!on_face)
        on_face.emplace(space.mesh->mapping(), space.element(), space.face_quadrature(), flags);
      on_face->reinit(cell, f);
      id = cell->face(f)->boundary_id();
      sum_up(rates, of, *on_face, 0, rate);
      for (const unsigned int q : on_face->quadrature_point_indices()) {
        const Complex c = rate[q] * on_face->JxW(q) * space.weight(on_face->quadrature_point(q));
        for (unsigned int i = 0; i < n; ++i)
          for (unsigned int j = 0; j < n; ++j)
            linear[i * n + j] += c * (on_face->shape_value(i, q) * on_face->shape_value(j, q));
      }
    }
    id = 0;
  }

  const unsigned int n;
  std::vector<double> mass;
  std::vector<Complex> linear;

private:
  Formula::Arguments at(const dealii::FEValuesBase<dim> &points) const
  {
    return {
        coordinates(points.get_quadrature_points()), dim, time, {&region, 0}, nullptr, {&id, 0}};
  }

  /// Add up the scalars among the @p couplings, or for @p entry above 0, that entry of the tensors.
  /// Returns one of the formulas, if there is any.
  const Formula *sum_up(const Couplings &couplings, const unsigned int of,
                        const dealii::FEValuesBase<dim> &points, const unsigned int entry,
                        std::vector<Complex> &sum)
  {
    const Formula *found = nullptr;
    sum.assign(points.n_quadrature_points, 0);
    term.resize(sum.size());
    for (const auto &[its_component, entries] : couplings)
      if (its_component == of && (entries.size() > 1) == (entry > 0)) {
        found = &entries[entry > 0 ? entry - 1 : 0];
        found->evaluate_finite(sum.size(), at(points), term.data());
        std::transform(sum.begin(), sum.end(), term.begin(), sum.begin(), std::plus<>());
      }
    return found;
  }

  /// Returns whether there is a tensor.
  bool evaluate_diffusion(const ComponentTerms &terms, const unsigned int of,
                          const bool must_smooth)
  {
    const Formula *scalar = sum_up(terms.diffusions, of, values, 0, diffusion), *entry = nullptr;
    for (unsigned int k = 0; k < dim * dim && (k == 0 || entry); ++k)
      entry = sum_up(terms.diffusions, of, values, k + 1, tensor[k]);
    for (unsigned int q = 0; must_smooth && q < diffusion.size(); ++q)
      if (entry) {
        dealii::Tensor<2, dim> a;
        for (unsigned int k = 0; k < dim * dim; ++k)
          a[k / dim][k % dim] =
              tensor[k][q].real() + (k % (dim + 1) == 0 ? diffusion[q].real() : 0);
        const double least = dealii::eigenvalues(dealii::symmetrize(a))[dim - 1];
        if (least < -1e-7 * a.norm())
          entry->fail(
              text("it has the negative eigenvalue ", least, ", so the problem is ill-posed"));
      } else if (scalar)
        require_forward_diffusion(*scalar, diffusion[q]);
    return entry != nullptr;
  }

  const dealii::UpdateFlags flags =
      dealii::update_values | dealii::update_JxW_values | dealii::update_quadrature_points;
  const Discretization<dim> &space;
  const double time;
  Cell cell;
  double region = 0, id = 0;
  dealii::FEValues<dim> values;
  std::optional<dealii::FEFaceValues<dim>> on_face;
  std::vector<Complex> diffusion, rate, term;
  std::array<std::vector<Complex>, dim * dim> tensor;
  std::vector<double> capacity, shapes, turns;
  std::vector<dealii::Tensor<1, dim>> gradients;
};

/// The blocks of K that have entries, and whether its real and its imaginary part have any.
struct MatrixLayout {
  explicit MatrixLayout(const Model &model) : blocks(model.n_components(), model.n_components())
  {
    for (unsigned int c = 0; c < model.n_components(); ++c) {
      const ComponentTerms &terms = model.components[c];
      blocks(c, c) = dealii::DoFTools::always;
      const Complex rotation = terms.rotation.value_or(0);
      has_part = {has_part[0] || rotation.real() != 0, has_part[1] || rotation.imag() != 0};
      for (const Couplings *list : {&terms.diffusions, &terms.fixed_rates, &terms.wall_rates})
        for (const auto &[of, entries] : *list)
          for (const Formula &entry : entries) {
            blocks(c, of) = dealii::DoFTools::always;
            has_part = {has_part[0] || entry.may_be_real(),
                        has_part[1] || entry.may_be_imaginary()};
          }
    }
  }

  template <int dim>
  void allocate(const dealii::DoFHandler<dim> &dof_handler, const MPI_Comm comm,
                ModelMatrices &matrices) const
  {
    const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
    const auto relevant = dealii::DoFTools::extract_locally_relevant_dofs(dof_handler);
    {
      dealii::DynamicSparsityPattern pattern(relevant);
      if (blocks.n_rows() == 1)
        dealii::DoFTools::make_sparsity_pattern(dof_handler, pattern);
      else
        dealii::DoFTools::make_sparsity_pattern(dof_handler, blocks, pattern);
      dealii::SparsityTools::distribute_sparsity_pattern(pattern, owned, comm, relevant);
      matrices.mass.reinit(owned, owned, pattern, comm);
    }
    // A part of K that stays zero, as one does in most equations, gets no entries.
    for (unsigned int p = 0; p < 2; ++p)
      if (auto &part = p == 0 ? matrices.real : matrices.imaginary; has_part[p])
        part.reinit(matrices.mass);
      else
        part.reinit(owned, owned, dealii::DynamicSparsityPattern(relevant), comm);
  }

  dealii::Table<2, dealii::DoFTools::Coupling> blocks;
  std::array<bool, 2> has_part{};
};

/// The unknowns of each component on a cell.
template <typename Cell>
void find_unknowns(const Cell &cell, std::vector<std::vector<GlobalIndex>> &unknowns)
{
  const auto &fe = cell->get_fe();
  std::vector<GlobalIndex> indices(fe.n_dofs_per_cell());
  cell->get_dof_indices(indices);
  unknowns.resize(fe.n_components(), std::vector<GlobalIndex>(indices.size() / fe.n_components()));
  for (unsigned int k = 0; k < indices.size(); ++k) {
    const auto [component, i] = fe.system_to_component_index(k);
    unknowns[component][i] = indices[k];
  }
}
} // namespace

template <int dim>
void assemble_matrices(const Discretization<dim> &space,
                       const std::vector<BoundarySettings::Sides> &sides, const Model &model,
                       ModelMatrices &matrices, const std::optional<double> time)
{
  const MatrixLayout layout(model);
  const std::array parts = {&matrices.real, &matrices.imaginary};
  if (time)
    for (auto *part : parts)
      *part = 0;
  else
    layout.allocate(space.dof_handler, space.comm.get(), matrices);

  CellIntegrals<dim> integrals(space, time.value_or(space.setup.time.start_time));
  const unsigned int n = integrals.n;
  std::vector<std::vector<GlobalIndex>> unknowns;
  std::vector<double> row(n);
  const auto add_block = [&](const unsigned int c, const unsigned int of) {
    integrals.compute(model.components[c], of, c == of);
    integrals.add_walls(model.components[c].wall_rates, of, sides[c].neumann);
    for (unsigned int i = 0; i < n; ++i) {
      if (c == of && !time)
        matrices.mass.add(unknowns[c][i], n, unknowns[of].data(), &integrals.mass[i * n]);
      for (unsigned int p = 0; p < 2; ++p)
        if (layout.has_part[p]) {
          for (unsigned int j = 0; j < n; ++j)
            row[j] =
                p == 0 ? integrals.linear[i * n + j].real() : integrals.linear[i * n + j].imag();
          parts[p]->add(unknowns[c][i], n, unknowns[of].data(), row.data());
        }
    }
  };
  space.comm.template together<ExcInvalidInput>([&] {
    for (const auto &cell : space.dof_handler.active_cell_iterators())
      if (cell->is_locally_owned()) {
        integrals.reinit(cell);
        find_unknowns(cell, unknowns);
        for (unsigned int c = 0; c < model.n_components(); ++c)
          for (unsigned int of = 0; of < model.n_components(); ++of)
            if (layout.blocks(c, of) != dealii::DoFTools::none)
              add_block(c, of);
      }
  });
  for (auto *matrix : {&matrices.mass, &matrices.real, &matrices.imaginary})
    matrix->compress(dealii::VectorOperation::add);
}

template void assemble_matrices(const Discretization<1> &,
                                const std::vector<BoundarySettings::Sides> &, const Model &,
                                ModelMatrices &, std::optional<double>);
template void assemble_matrices(const Discretization<2> &,
                                const std::vector<BoundarySettings::Sides> &, const Model &,
                                ModelMatrices &, std::optional<double>);
template void assemble_matrices(const Discretization<3> &,
                                const std::vector<BoundarySettings::Sides> &, const Model &,
                                ModelMatrices &, std::optional<double>);
} // namespace lirk::internal
