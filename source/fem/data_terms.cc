#include "fem/data_terms.h"

#include "base/message.h"
#include "fem/instantiate.h"
#include "fem/signals.h"

#include <set>

namespace lirk::internal
{
template <int spacedim, typename Number>
template <typename Put>
void DataTerms<spacedim, Number>::Term::apply(const std::vector<double> &times, const Put &put)
{
  values.resize(rule.points.size());
  for (unsigned int k = 0; k < times.size(); ++k) {
    source->evaluate(rule.points, times[k], rule.component, values);
    std::fill(sums.begin(), sums.end(), 0.);
    const Number *next = values.data();
    for (const CellBlock &block : cells) {
      for (const auto &component : block.components)
        component.second.integrate(reinterpret_cast<const double *>(next), n_parts<Number>,
                                   n_parts<Number>, reinterpret_cast<double *>(sums.data()));
      next += block.n_points;
    }
    for (std::size_t row = 0; row < sums.size(); ++row)
      put(row, k, sums[row]);
    for (std::size_t r = 0; r < rule.rows.size(); ++r) {
      Pack<n_parts<Number>> sum;
      rule.matrix.add_row_product(r, reinterpret_cast<const double *>(values.data()), sum);
      Number value;
      sum.store(reinterpret_cast<double *>(&value));
      put(rule.rows[r], k, value);
    }
  }
}

template <int spacedim, typename Number>
DataTerms<spacedim, Number>::DataTerms(const Data &forcing, const ByBoundary &dirichlet,
                                       const ByBoundary &neumann, const Space<spacedim> &space,
                                       const Communicator &communicator)
    : forcing(forcing), dirichlet(dirichlet), neumann(neumann), space(space)
{
  if (!dirichlet.empty() || !neumann.empty())
    faces = space.boundary_faces();
  check(communicator);

  const dealii::IndexSet owned = space.unknowns(false).owned;
  for (const BoundaryFace &face : faces)
    if (const auto data = dirichlet.find(face.id); data != dirichlet.end())
      for (unsigned int c = 0; c < space.n_components; ++c)
        for (const GlobalIndex i : face.unknowns[c])
          if (data->second.mask[c] && owned.is_element(i)) {
            auto &id = ids.emplace(i, face.id).first->second;
            id = std::min(id, face.id);
          }
}

template <int spacedim, typename Number>
void DataTerms<spacedim, Number>::check(const Communicator &communicator) const
{
  const unsigned int n = space.n_components;
  const auto check_components = [n](const Data &data, const std::string &name) {
    require(data.n_components <= 1 || data.n_components == n, "The Function for ", name, " has ",
            data.n_components, " components, but the element has ", n, ".");
    require(data.mask.size() == 0 || data.mask.size() == n, "The ComponentMask for ", name, " has ",
            data.mask.size(), " components, but the element has ", n, ".");
  };
  const auto any_face = [&](const auto &condition) {
    return communicator.any(std::any_of(faces.begin(), faces.end(), condition));
  };

  check_components(forcing, "the forcing");
  for (const auto *conditions : {&dirichlet, &neumann})
    for (const auto &condition : *conditions) {
      const auto id = condition.first;
      require(any_face([id](const BoundaryFace &face) { return face.id == id; }),
              "The mesh has no boundary with id ", id, ".");
      require(bool(condition.second.evaluate), "The data for boundary ", id, " are empty.");
      check_components(condition.second, text("boundary ", id));
    }
  for (const auto &[id, data] : dirichlet)
    for (unsigned int c = 0; c < n; ++c)
      if (data.mask[c]) {
        const auto flux = neumann.find(id);
        require(flux == neumann.end() || !flux->second.mask[c], "Boundary ", id,
                " has both Dirichlet and Neumann data",
                n > 1 ? text(" for component ", c, ". Give each a ComponentMask.") : ".");
        require(any_face([c](const BoundaryFace &face) { return !face.unknowns[c].empty(); }),
                n > 1 ? text("Component ", c) : "The element",
                " has no unknowns on boundary faces. Impose its boundary values weakly, through K "
                "and f",
                n > 1 ? ", and leave it out of the data with a ComponentMask." : ".");
      }
}

template <int spacedim, typename Number>
std::vector<GlobalIndex> DataTerms<spacedim, Number>::prescribed() const
{
  std::vector<GlobalIndex> indices;
  indices.reserve(ids.size());
  for (const auto &unknown : ids)
    indices.push_back(unknown.first);
  return indices;
}

template <int spacedim, typename Number>
void DataTerms<spacedim, Number>::attach(const LinearPart &part, const Nodes<spacedim> &nodes)
{
  const Partition &partition = part.partition();
  for (unsigned int c = 0; c < nodes.n_components; ++c) {
    if (forcing.evaluate && forcing.mask[c]) {
      Term &term = loads.emplace_back(Term{&forcing, {c, {}, {}, {}}});
      term.cells = space.cell_blocks(partition, &term.rule.points);
      for (CellBlock &block : term.cells)
        for (unsigned int other = 0; other < nodes.n_components; ++other)
          if (other != c)
            block.components.erase(other);
      term.sums.resize(partition.n_local());
    }
    for (const auto &[id, flux] : neumann)
      if (flux.mask[c])
        loads.push_back({&flux, space.load_rule(partition, c, id)});
    for (const auto &[id, value] : dirichlet) {
      PointRule<spacedim> rule;
      rule.component = c;
      for (const auto &[index, its_id] : ids)
        if (const auto row = partition.to_local(index);
            its_id == id && nodes.components[row] == c) {
          SparseRows::Row identity = {{rule.points.size(), 1}};
          rule.matrix.append(identity);
          rule.rows.push_back(row);
          rule.points.push_back(nodes.points[row]);
        }
      if (value.mask[c])
        boundary_values.push_back({&value, std::move(rule)});
    }
  }
  find_overridden_values(part);
  faces = {};
  ids = {};
}

/// Single unknowns do not count: a corner may well belong to the constraints of another side.
template <int spacedim, typename Number>
void DataTerms<spacedim, Number>::find_overridden_values(const LinearPart &part)
{
  const Partition &partition = part.partition();
  const std::vector<unsigned int> &rows = part.constraints().prescribed_rows();
  const std::set<unsigned int> prescribed_rows(rows.begin(), rows.end());
  const auto are_constrained = [&](const std::vector<GlobalIndex> &unknowns) {
    return std::none_of(unknowns.begin(), unknowns.end(), [&](const GlobalIndex i) {
      const unsigned int row = partition.to_local(i);
      return part.constraints().is_free(row) || prescribed_rows.count(row) > 0;
    });
  };
  for (const BoundaryFace &face : faces) {
    const auto data = dirichlet.find(face.id);
    if (!face.is_owned || data == dirichlet.end())
      continue;
    // Data that do not tell the components apart are meant for those that are not constrained.
    if (data->second.n_components == 1 && data->second.mask.size() == 0 &&
        !std::all_of(face.unknowns.begin(), face.unknowns.end(), are_constrained))
      continue;
    for (const std::vector<GlobalIndex> &unknowns : face.unknowns)
      if (are_constrained(unknowns))
        for (const GlobalIndex i : unknowns)
          if (const auto id = ids.find(i); id != ids.end() && id->second == face.id)
            overridden_rows[partition.to_local(i)] = face.id;
  }
  is_overridden = part.communicator().any(!overridden_rows.empty());
}

template <int spacedim, typename Number>
void DataTerms<spacedim, Number>::add_loads(const std::vector<double> &times,
                                            Fields<Number> &result)
{
  for (Term &term : loads)
    term.apply(times, [&](auto row, auto k, const Number value) { result(row, k) += value; });
}

template <int spacedim, typename Number>
void DataTerms<spacedim, Number>::set_boundary_values(const std::vector<double> &times,
                                                      Fields<Number> &u)
{
  for (Term &term : boundary_values)
    term.apply(times, [&](auto row, auto k, const Number value) { u(row, k) = value; });
}

template <int spacedim, typename Number>
void DataTerms<spacedim, Number>::sample(const double time, std::vector<double> &signals)
{
  for (auto *terms : {&loads, &boundary_values})
    for (Term &term : *terms) {
      if (term.few_points.empty())
        term.few_points = few_of(term.rule.points);
      const auto evaluate = [&](std::vector<Number> &values) {
        term.source->evaluate(term.few_points, time, term.rule.component, values);
      };
      append_signal<Number>(term.few_points.size(), evaluate, signals);
    }
}

template <int spacedim, typename Number>
void DataTerms<spacedim, Number>::check_overridden_values(const Fields<Number> &u,
                                                          const double time, const double tolerance)
{
  Fields<Number> wanted(u.n_rows(), 1);
  set_boundary_values({time}, wanted);
  for (const auto &[row, id] : overridden_rows)
    require(std::abs(wanted(row, 0) - u(row, 0)) <= tolerance, "Boundary ", id,
            " is named both in the constraints and in data.dirichlet, with different values. Leave "
            "it out of the constraints, and assemble without them there",
            space.n_components > 1 ? ", or give the data a ComponentMask." : ".");
}

LIRK_INSTANTIATE_CLASS(DataTerms);
} // namespace lirk::internal
