#include "base/message.h"
#include "discretization/discretization.h"

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>

namespace lirk::internal
{
namespace
{
/// The matrices of one cell.
template <int dim>
class CellIntegrals
{
public:
  CellIntegrals(const dealii::Mapping<dim> &mapping, const dealii::FiniteElement<dim> &fe,
                const dealii::Quadrature<dim> &rule)
      : values(mapping, fe, rule,
               dealii::update_values | dealii::update_gradients | dealii::update_JxW_values |
                   dealii::update_quadrature_points),
        n(fe.n_dofs_per_cell()), mass(n * n), linear(n * n), diffusion(rule.size()),
        rate(rule.size()), term(rule.size()), shapes(n), turns(n), gradients(n)
  {
  }

  void compute(const typename dealii::DoFHandler<dim>::active_cell_iterator &cell,
               const Model &model)
  {
    values.reinit(cell);
    evaluate_coefficients(model);
    std::fill(mass.begin(), mass.end(), 0.);
    std::fill(linear.begin(), linear.end(), 0.);
    for (const unsigned int q : values.quadrature_point_indices()) {
      const auto &x = values.quadrature_point(q);
      for (unsigned int i = 0; i < n; ++i) {
        shapes[i] = values.shape_value(i, q);
        gradients[i] = values.shape_grad(i, q);
        if constexpr (dim > 1)
          turns[i] = x[0] * gradients[i][1] - x[1] * gradients[i][0];
      }
      const double weight = values.JxW(q);
      const Complex a = weight * diffusion[q], c = weight * rate[q];
      for (unsigned int i = 0; i < n; ++i)
        for (unsigned int j = 0; j < n; ++j) {
          const double product = shapes[i] * shapes[j];
          mass[i * n + j] += weight * product;
          linear[i * n + j] += c * product - a * (gradients[i] * gradients[j]);
        }
      // The skew-symmetric form conserves mass with any quadrature and on any domain.
      for (unsigned int i = 0; model.rotation && i < n; ++i)
        for (unsigned int j = 0; j < n; ++j)
          linear[i * n + j] +=
              *model.rotation * (weight / 2 * (shapes[i] * turns[j] - turns[i] * shapes[j]));
    }
  }

  dealii::FEValues<dim> values;
  const unsigned int n;
  std::vector<double> mass;
  std::vector<Complex> linear;

private:
  void evaluate_coefficients(const Model &model)
  {
    const Formula::Arguments at{coordinates(values.get_quadrature_points()), dim};
    model.diffusion.evaluate_finite(rate.size(), at, diffusion.data());
    for (const Complex a : diffusion)
      if (a.real() < 0)
        model.diffusion.fail(
            text("the value ", a.real(), " is negative, so the problem is ill-posed"));
    std::fill(rate.begin(), rate.end(), 0.);
    for (const Formula &formula : model.fixed_rates) {
      formula.evaluate_finite(rate.size(), at, term.data());
      std::transform(rate.begin(), rate.end(), term.begin(), rate.begin(), std::plus<>());
    }
  }

  std::vector<Complex> diffusion, rate, term;
  std::vector<double> shapes, turns;
  std::vector<dealii::Tensor<1, dim>> gradients;
};
} // namespace

template <int dim>
void Discretization<dim>::assemble(const Model &model, ModelMatrices &matrices) const
{
  const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
  const auto relevant = dealii::DoFTools::extract_locally_relevant_dofs(dof_handler);
  {
    dealii::DynamicSparsityPattern pattern(relevant);
    dealii::DoFTools::make_sparsity_pattern(dof_handler, pattern);
    dealii::SparsityTools::distribute_sparsity_pattern(pattern, owned, comm.get(), relevant);
    matrices.mass.reinit(owned, owned, pattern, comm.get());
  }
  // A part of K that stays zero, as one does in most equations, gets no entries.
  const std::array parts = {&matrices.real, &matrices.imaginary};
  std::array<bool, 2> is_used = {model.diffusion.may_be_real(), model.diffusion.may_be_imaginary()};
  for (const Formula &rate : model.fixed_rates)
    is_used = {is_used[0] || rate.may_be_real(), is_used[1] || rate.may_be_imaginary()};
  if (model.rotation)
    is_used = {is_used[0] || model.rotation->real() != 0,
               is_used[1] || model.rotation->imag() != 0};
  for (unsigned int p = 0; p < 2; ++p)
    if (is_used[p])
      parts[p]->reinit(matrices.mass);
    else
      parts[p]->reinit(owned, owned, dealii::DynamicSparsityPattern(relevant), comm.get());

  CellIntegrals<dim> integrals(mesh->mapping(), *fe, quadrature(Points::assembly));
  const unsigned int n = integrals.n;
  std::vector<GlobalIndex> indices(n);
  std::vector<double> row(n);
  comm.together<ExcInvalidInput>([&] {
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned()) {
        integrals.compute(cell, model);
        cell->get_dof_indices(indices);
        for (unsigned int i = 0; i < n; ++i) {
          matrices.mass.add(indices[i], n, indices.data(), &integrals.mass[i * n]);
          for (unsigned int p = 0; p < 2; ++p)
            if (is_used[p]) {
              for (unsigned int j = 0; j < n; ++j)
                row[j] = p == 0 ? integrals.linear[i * n + j].real()
                                : integrals.linear[i * n + j].imag();
              parts[p]->add(indices[i], n, indices.data(), row.data());
            }
        }
      }
  });
  for (auto *matrix : {&matrices.mass, &matrices.real, &matrices.imaginary})
    matrix->compress(dealii::VectorOperation::add);
}

template <int dim>
SparseRows Discretization<dim>::rotation_form(const Partition &partition) const
{
  Model turning;
  turning.rotation = 1;
  CellIntegrals<dim> integrals(mesh->mapping(), *fe, quadrature(Points::assembly));
  const unsigned int n = integrals.n;
  std::vector<GlobalIndex> indices(n);
  std::vector<SparseRows::Row> rows(partition.n_local());
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned()) {
      integrals.compute(cell, turning);
      cell->get_dof_indices(indices);
      for (unsigned int i = 0; i < n; ++i)
        for (unsigned int j = 0; j < n; ++j)
          rows[partition.to_local(indices[i])].emplace_back(partition.to_local(indices[j]),
                                                            integrals.linear[i * n + j].real());
    }
  SparseRows form;
  for (auto &row : rows)
    form.append(row);
  return form;
}

template void Discretization<1>::assemble(const Model &, ModelMatrices &) const;
template SparseRows Discretization<1>::rotation_form(const Partition &) const;
template void Discretization<2>::assemble(const Model &, ModelMatrices &) const;
template SparseRows Discretization<2>::rotation_form(const Partition &) const;
template void Discretization<3>::assemble(const Model &, ModelMatrices &) const;
template SparseRows Discretization<3>::rotation_form(const Partition &) const;
} // namespace lirk::internal
