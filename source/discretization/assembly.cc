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
      : n(space.element().n_dofs_per_cell()), mass(space.tables(rule), space.tables(rule)),
        linear(mass), space(space), time(time), order(space.order()),
        values(space.mesh->mapping(), space.element(), space.quadrature(rule),
               flags | dealii::update_inverse_jacobians),
        weighted(values.n_quadrature_points)
  {
  }

  void reinit(const Cell &next)
  {
    values.reinit(cell = next);
    region = cell->material_id();
  }

  void compute(const ComponentTerms &terms, const unsigned int of, const bool is_own)
  {
    const bool has_tensor = evaluate_diffusion(terms, of, is_own && terms.must_smooth(of));
    sum_up(terms.fixed_rates, of, values, 0, rate);
    capacity.assign(values.n_quadrature_points, 0);
    if (is_own)
      evaluate_capacity(terms, at(values), capacity);
    mass.clear();
    linear.clear();
    add(mass, 0, 0, [&](const unsigned int q) { return capacity[q]; });
    add(linear, 0, 0, [&](const unsigned int q) { return rate[q]; });
    for (unsigned int a = 0; a < dim; ++a) {
      for (unsigned int b = 0; b < dim; ++b)
        add(linear, 1 + a, 1 + b, [&](const unsigned int q) {
          const auto &inverse = values.inverse_jacobian(q);
          Complex sum = diffusion[q] * (inverse[a] * inverse[b]);
          for (unsigned int k = 0; has_tensor && k < dim * dim; ++k)
            sum += tensor[k][q] * (inverse[a][k / dim] * inverse[b][k % dim]);
          return -sum;
        });
      // The skew-symmetric form conserves mass with any quadrature and on any domain.
      if constexpr (dim > 1)
        if (is_own && terms.rotation) {
          const auto half_speed = [&](const unsigned int q) {
            const auto &x = values.quadrature_point(q);
            const auto &direction = values.inverse_jacobian(q)[a];
            return *terms.rotation * ((x[0] * direction[1] - x[1] * direction[0]) / 2);
          };
          add(linear, 0, 1 + a, half_speed);
          add(linear, 1 + a, 0, [&](const unsigned int q) { return -half_speed(q); });
        }
    }
  }

  void add_walls(const Couplings &rates, const unsigned int of, const BoundaryIds &walls)
  {
    for (const unsigned int f : cell->face_indices()) {
      if (rates.empty() || !cell->at_boundary(f) || walls.count(cell->face(f)->boundary_id()) == 0)
        continue;
      if (!on_face)
        on_face.emplace(space.mesh->mapping(), space.element(), space.face_quadrature(),
                        flags | dealii::update_values);
      on_face->reinit(cell, f);
      id = cell->face(f)->boundary_id();
      sum_up(rates, of, *on_face, 0, rate);
      for (const unsigned int q : on_face->quadrature_point_indices()) {
        const Complex c = rate[q] * on_face->JxW(q) * space.weight(on_face->quadrature_point(q));
        SparseRows::Row shapes;
        for (unsigned int i = 0; i < n; ++i)
          if (const double value = on_face->shape_value(order[i], q); std::abs(value) > 1e-14)
            shapes.emplace_back(i, value);
        for (const auto &[i, test] : shapes)
          for (const auto &[j, trial] : shapes)
            linear(i, j) += c * (test * trial);
      }
    }
    id = 0;
  }

  const unsigned int n;
  /// In the order of the tables.
  CellMatrix mass, linear;

private:
  static constexpr auto rule = Sampler::Points::assembly;

  /// Add the integral of coefficient(q) against derivatives on the reference cell.
  template <typename Coefficient>
  void add(CellMatrix &matrix, const unsigned int test_derivative,
           const unsigned int trial_derivative, const Coefficient &coefficient)
  {
    for (unsigned int q = 0; q < weighted.size(); ++q)
      weighted[q] = coefficient(q) * (values.JxW(q) * space.weight(values.quadrature_point(q)));
    matrix.add(weighted.data(), test_derivative, trial_derivative);
  }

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

  const dealii::UpdateFlags flags = dealii::update_JxW_values | dealii::update_quadrature_points;
  const Discretization<dim> &space;
  const double time;
  const std::vector<unsigned int> order;
  Cell cell;
  double region = 0, id = 0;
  dealii::FEValues<dim> values;
  std::optional<dealii::FEFaceValues<dim>> on_face;
  std::vector<Complex> diffusion, rate, term, weighted;
  std::array<std::vector<Complex>, dim * dim> tensor;
  std::vector<double> capacity;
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
  const std::vector<unsigned int> places = space.places_of(space.order());
  std::vector<GlobalIndex> indices(places.size()), unknowns(places.size());
  std::vector<double> row(n);
  const auto add_block = [&](const unsigned int c, const unsigned int of) {
    integrals.compute(model.components[c], of, c == of);
    integrals.add_walls(model.components[c].wall_rates, of, sides[c].neumann);
    const auto add_part = [&](CellMatrix &from, const bool is_real, auto &to) {
      for (unsigned int i = 0; i < n; ++i) {
        for (unsigned int j = 0; j < n; ++j)
          row[j] = is_real ? from(i, j).real() : from(i, j).imag();
        to.add(unknowns[c * n + i], n, &unknowns[of * n], row.data());
      }
    };
    if (c == of && !time)
      add_part(integrals.mass, true, matrices.mass);
    for (unsigned int p = 0; p < 2; ++p)
      if (layout.has_part[p])
        add_part(integrals.linear, p == 0, *parts[p]);
  };
  space.comm.template together<ExcInvalidInput>([&] {
    for (const auto &cell : space.dof_handler.active_cell_iterators())
      if (cell->is_locally_owned()) {
        integrals.reinit(cell);
        cell->get_dof_indices(indices);
        for (unsigned int k = 0; k < places.size(); ++k)
          unknowns[k] = indices[places[k]];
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
