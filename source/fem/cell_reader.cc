#include "fem/cell_reader.h"

#include "base/message.h"

namespace lirk::internal
{
namespace
{
/// The cell as a brick, and by which fraction it misses that form. @p first is its first point.
std::pair<Brick, double> as_brick(const CellSpace &space, const Place &first,
                                  const std::vector<Tangents> &tangents)
{
  Brick brick{first, {}, {}};
  double warp = 0;
  for (unsigned int d = 0; d < space.dim; ++d) {
    const Place &edge = tangents[0][d];
    const auto by_size = [](const double a, const double b) { return std::abs(a) < std::abs(b); };
    const unsigned int axis = std::max_element(edge.begin(), edge.end(), by_size) - edge.begin();
    brick.axes[d] = axis;
    brick.lengths[d] = edge[axis];
    brick.corner[axis] -= space.points[0] * edge[axis];
    double miss = axis < space.dim ? 0 : HUGE_VAL;
    for (const Tangents &at_point : tangents)
      for (unsigned int e = 0; e < 3; ++e)
        miss = std::max(miss, std::abs(at_point[d][e] - (e == axis ? edge[axis] : 0)));
    warp = std::max(warp, miss / std::abs(edge[axis]));
  }
  return {brick, warp};
}

/// The measure of a point, and the inverse of the products of its tangents.
std::pair<double, dealii::Tensor<2, 3>> metric_of(const Tangents &tangents, const unsigned int dim)
{
  dealii::Tensor<2, 3> products;
  for (unsigned int a = 0; a < 3; ++a)
    for (unsigned int b = 0; b < 3; ++b)
      for (unsigned int e = 0; e < 3; ++e)
        products[a][b] += a < dim ? tangents[a][e] * tangents[b][e] : (a == e && b == e ? 1 : 0);
  return {std::sqrt(dealii::determinant(products)), dealii::invert(products)};
}

/// Collects the metrics and the velocities, cell after cell.
class GeometryReader
{
public:
  GeometryReader(const CellSpace &space, CellTerms<double> &terms) : space(space), terms(terms) {}

  void add(const std::vector<Place> &points, const std::vector<Tangents> &tangents)
  {
    const auto [brick, warp] = as_brick(space, points[0], tangents);
    are_bricks = are_bricks && warp < 1e-7;
    if (are_bricks) {
      terms.bricks.insert(terms.bricks.end(), space.n_components, brick);
      terms.warp = std::max(terms.warp, warp);
    } else
      terms.bricks = {};

    unsigned int shape = n_shapes;
    if (warp < 1e-12) {
      // Lengths that agree to 12 digits are taken to be the same.
      std::array<std::pair<int, long long>, 3> key{};
      Tangents exact{};
      for (unsigned int d = 0; d < space.dim; ++d) {
        key[d].second =
            std::llround(std::frexp(0.7 * std::abs(brick.lengths[d]), &key[d].first) * 1e12);
        exact[d][d] = brick.lengths[d];
      }
      shape = known_bricks.emplace(key, n_shapes).first->second;
      if (shape == n_shapes)
        add_shape(std::vector<Tangents>(space.n_points, exact));
    } else
      add_shape(tangents);
    terms.is_rectangular.resize(n_shapes, warp < 1e-12);
    terms.shapes.insert(terms.shapes.end(), space.n_components, shape);
    for (unsigned int c = 0; c < space.n_components && terms.rotation != 0.; ++c)
      add_velocities(points, tangents);
  }

private:
  void add_shape(const std::vector<Tangents> &tangents)
  {
    ++n_shapes;
    for (unsigned int q = 0; q < space.n_points; ++q) {
      const auto [measure, inverse] = metric_of(tangents[q], space.dim);
      require(measure > 0 && std::isfinite(inverse.norm_square()),
              "A cell is flat at a quadrature point. Use the consistent mass matrix, or mend it.");
      terms.metrics.push_back(space.point_weights[q] * measure);
      for (unsigned int a = 0; a < space.dim; ++a)
        for (unsigned int b = 0; b <= a; ++b)
          terms.metrics.push_back(space.point_weights[q] * measure * inverse[a][b]);
    }
  }

  void add_velocities(const std::vector<Place> &points, const std::vector<Tangents> &tangents)
  {
    for (unsigned int q = 0; q < space.n_points; ++q) {
      const auto [measure, inverse] = metric_of(tangents[q], space.dim);
      for (unsigned int a = 0; a < space.dim; ++a) {
        double sum = 0;
        for (unsigned int b = 0; b < space.dim; ++b)
          sum +=
              inverse[a][b] * (points[q][0] * tangents[q][b][1] - points[q][1] * tangents[q][b][0]);
        terms.velocities.push_back(space.point_weights[q] * measure * sum / 2);
      }
    }
  }

  const CellSpace &space;
  CellTerms<double> &terms;
  std::map<std::array<std::pair<int, long long>, 3>, unsigned int> known_bricks;
  unsigned int n_shapes = 0;
  bool are_bricks = true;
};

/// Append the @p values of one more cell, as one number for as long as each cell has only one.
template <typename Number>
void append_cell(const std::vector<Number> &values, const std::size_t n_cells_before,
                 std::vector<Complex> &all)
{
  if (all.size() == n_cells_before) {
    if (std::equal(values.begin() + 1, values.end(), values.begin())) {
      all.push_back(values[0]);
      return;
    }
    for (const Complex value : std::exchange(all, {}))
      all.insert(all.end(), values.size(), value);
  }
  all.insert(all.end(), values.begin(), values.end());
}

/// Reads one coefficient, cell after cell.
template <int spacedim, typename Number>
struct CoefficientReader {
  using Function = Source<spacedim, Number>;

  /// The function of the cell's @p material, if it has one, goes before the `general` one.
  void add(const Function *material, const std::vector<dealii::Point<spacedim>> &points,
           const unsigned int component)
  {
    const Function &source = material != nullptr && material->evaluate ? *material : general;
    values.assign(points.size(), fallback);
    if (source.evaluate && source.mask[component])
      source.evaluate(points, 0, component, values);
    for (unsigned int q = 0; q < points.size(); ++q)
      if (!std::isfinite(std::norm(values[q])) || (!is_signed && std::real(values[q]) < 0))
        throw ExcInvalidInput(text("The ", name, " is ", values[q], " at (", points[q],
                                   "), but must be finite",
                                   is_signed ? "." : " and have no negative real part."));
    append_cell(values, n_cells++, all);
  }

  const char *name;
  const Function &general;
  Number fallback;
  bool is_signed;
  std::vector<Complex> &all;
  std::vector<Number> values{};
  std::size_t n_cells = 0;
};
} // namespace

template <int spacedim, typename Number>
CellTerms<double> read_cell_terms(const LinearTerms<spacedim, Number> &given,
                                  const Space<spacedim> &space, const Partition &partition)
{
  require(space.line_nodes.size() > 1 && space.line_nodes.size() <= LineMatrix<double>::max_size,
          "LinearTerms need FE_Q of one degree below 32, for all components and on all cells. For "
          "other elements, give the operator your matrices.");
  const auto cells =
      std::make_shared<CellSpace>(space.cell_dimension, LineBasis{space.line_nodes}, given.lumped);
  require(!given.lumped ||
              std::equal(cells->points.begin(), cells->points.end(), space.line_nodes.begin(),
                         [](const double a, const double b) { return std::abs(a - b) < 1e-12; }),
          "Lumping needs an FE_Q with its default nodes, which are Gauss-Lobatto points.");
  require(spacedim > 1 || given.rotation == 0., "There is no rotation in one dimension.");
  cells->n_components = space.n_components;

  CellTerms<double> terms;
  terms.rotation = given.rotation;
  GeometryReader geometry(*cells, terms);
  std::vector<Place> places(cells->n_points);
  CoefficientReader<spacedim, Number> diffusion{"diffusion", given.diffusion, 0, false,
                                                terms.diffusions};
  CoefficientReader<spacedim, Number> rate{"rate", given.rate, 0, true, terms.rates};
  CoefficientReader<spacedim, double> capacity{"capacity", given.capacity, 1, false,
                                               terms.capacities};
  const auto read_cell =
      [&](const std::vector<unsigned int> &rows, const std::vector<dealii::Point<spacedim>> &points,
          const std::vector<Tangents> &tangents, const dealii::types::material_id id) {
        cells->rows.insert(cells->rows.end(), rows.begin(), rows.end());
        for (unsigned int q = 0; q < points.size(); ++q)
          for (unsigned int d = 0; d < spacedim; ++d)
            places[q][d] = points[q][d];
        geometry.add(places, tangents);
        const auto found = given.materials.find(id);
        const auto *const material = found == given.materials.end() ? nullptr : &found->second;
        for (unsigned int c = 0; c < space.n_components; ++c) {
          diffusion.add(material ? &material->diffusion : nullptr, points, c);
          rate.add(material ? &material->rate : nullptr, points, c);
          capacity.add(material ? &material->capacity : nullptr, points, c);
        }
      };
  partition.communicator().template together<ExcInvalidInput>(
      [&] { space.visit_tensor_cells(partition, cells->points, read_cell); });
  cells->rows.shrink_to_fit();
  terms.metrics.shrink_to_fit();
  terms.rates.shrink_to_fit();
  cells->schedule = {cells->rows, cells->n_points, partition.n_local()};
  terms.space = cells;
  return terms;
}

#define LIRK_INSTANTIATE(spacedim)                                                                 \
  template CellTerms<double> read_cell_terms(const LinearTerms<spacedim, double> &,                \
                                             const Space<spacedim> &, const Partition &);          \
  template CellTerms<double> read_cell_terms(const LinearTerms<spacedim, Complex> &,               \
                                             const Space<spacedim> &, const Partition &)
LIRK_INSTANTIATE(1);
LIRK_INSTANTIATE(2);
LIRK_INSTANTIATE(3);
#undef LIRK_INSTANTIATE
} // namespace lirk::internal
