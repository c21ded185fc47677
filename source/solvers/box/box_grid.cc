#include "solvers/box/box_grid.h"

namespace lirk::internal
{
namespace
{
/// Sort the values, and keep one of those that differ by rounding.
void keep_distinct(std::vector<double> &values, const double tolerance)
{
  std::sort(values.begin(), values.end());
  values.erase(std::unique(values.begin(), values.end(),
                           [&](const double a, const double b) { return b - a <= tolerance; }),
               values.end());
}

std::vector<double> breaks_along(const unsigned int axis, const CellTerms<double> &terms,
                                 const Communicator &comm)
{
  std::vector<double> ends;
  double shortest = HUGE_VAL;
  for (const Brick &brick : terms.bricks)
    for (unsigned int d = 0; d < terms.space->dim; ++d)
      if (brick.axes[d] == axis) {
        ends.insert(ends.end(), {brick.corner[axis], brick.corner[axis] + brick.lengths[d]});
        shortest = std::min(shortest, std::abs(brick.lengths[d]));
      }
  const double tolerance = -1e-6 * comm.max(-shortest);
  keep_distinct(ends, tolerance);
  ends = comm.gather(ends, comm.size());
  keep_distinct(ends, tolerance);
  return ends;
}

/// Call visit(row, nodes) for the nodes of the cells of a component, with their places on the
/// lines.
template <typename Visit>
void visit_nodes(const CellTerms<double> &terms, const BoxGrid &grid, const unsigned int component,
                 const Visit &visit)
{
  const CellSpace &space = *terms.space;
  for (std::size_t cell = component; cell < space.n_cells(); cell += space.n_components) {
    const auto position = grid.position(terms, cell);
    for (unsigned int i = 0; i < space.n_points; ++i) {
      std::array<unsigned int, 3> nodes = position.indices[i];
      for (unsigned int d = 0; d < space.dim; ++d)
        nodes[d] += position.cell[d] * (space.basis.size() - 1);
      visit(space.rows[cell * space.n_points + i], nodes);
    }
  }
}

/// Renumber a line so that folding it about its middle adds and subtracts whole blocks.
void pair_mirror_images(BoxGrid::Line &line)
{
  const std::vector<unsigned int> &old = line.unknowns;
  if ((old.front() == BoxGrid::none) != (old.back() == BoxGrid::none))
    return;
  std::vector<unsigned int> numbers(line.n_unknowns, BoxGrid::none), images;
  for (std::size_t node = 0, image = old.size() - 1; node < image; ++node, --image)
    if (old[node] != old[image]) {
      numbers[old[node]] = line.n_pairs++;
      images.push_back(old[image]);
    }
  for (unsigned int k = 0; k < line.n_pairs; ++k)
    numbers[images[k]] = line.n_unknowns - line.n_pairs + k;
  unsigned int next = line.n_pairs;
  for (unsigned int &number : numbers)
    number = number == BoxGrid::none ? next++ : number;
  for (unsigned int &unknown : line.unknowns)
    unknown = unknown == BoxGrid::none ? unknown : numbers[unknown];
}

/// Number the nodes of each line by what the constraints do on its two sides.
void number_lines(const LinearPart &part, const CellTerms<double> &terms,
                  const unsigned int component, BoxGrid &grid)
{
  // For each side: whether it has a free unknown, and whether one that has masters.
  std::array<double, 12> found{};
  for (BoxGrid::Line &line : grid.lines)
    line.unknowns.resize(line.n_cells() * (terms.space->basis.size() - 1) + 1);
  visit_nodes(terms, grid, component, [&](const unsigned int row, const auto &nodes) {
    unsigned int n_sides = 0, side = 0;
    for (unsigned int d = 0; d < grid.lines.size(); ++d)
      if (nodes[d] == 0 || nodes[d] + 1 == grid.lines[d].unknowns.size()) {
        ++n_sides;
        side = 2 * d + (nodes[d] == 0 ? 0 : 1);
      }
    if (n_sides == 1 && part.constraints().is_free(row))
      found[2 * side] = 1;
    else if (n_sides == 1 && part.constraints().has_masters(row))
      found[2 * side + 1] = 1;
  });
  part.communicator().sum(found.data(), found.size());

  for (unsigned int d = 0; d < grid.lines.size(); ++d) {
    BoxGrid::Line &line = grid.lines[d];
    const double *const sides = &found[4 * d];
    const bool is_periodic = sides[1] + sides[3] > 0;
    for (std::size_t node = 0, last = line.unknowns.size() - 1; node <= last; ++node)
      if (is_periodic && node == last)
        line.unknowns[node] = 0;
      else if (!is_periodic && ((node == 0 && sides[0] == 0) || (node == last && sides[2] == 0)))
        line.unknowns[node] = BoxGrid::none;
      else
        line.unknowns[node] = line.n_unknowns++;
    pair_mirror_images(line);
  }
}

unsigned int place_of(const BoxGrid &grid, const std::array<unsigned int, 3> &nodes)
{
  std::size_t place = 0;
  for (unsigned int d = grid.lines.size(); d-- > 0;) {
    const unsigned int unknown = grid.lines[d].unknowns[nodes[d]];
    if (unknown == BoxGrid::none)
      return BoxGrid::none;
    place = place * grid.lines[d].n_unknowns + unknown;
  }
  return grid.offset + place;
}
} // namespace

std::size_t BoxGrid::size() const
{
  std::size_t product = 1;
  for (const Line &line : lines)
    product *= line.n_unknowns;
  return product;
}

BoxGrid::Position BoxGrid::position(const CellTerms<double> &terms, const std::size_t cell) const
{
  const CellSpace &space = *terms.space;
  const Brick &brick = terms.bricks[cell];
  std::array<unsigned int, 3> along{};
  unsigned int key = 0;
  for (unsigned int d = 0; d < space.dim; ++d) {
    const unsigned int axis = brick.axes[d];
    const std::vector<double> &breaks = lines[axis].breaks;
    const double middle = brick.corner[axis] + brick.lengths[d] / 2;
    along[axis] = std::upper_bound(breaks.begin(), breaks.end(), middle) - breaks.begin() - 1;
    key = 6 * key + 2 * axis + (brick.lengths[d] < 0 ? 1 : 0);
  }
  auto &indices = orientations[key];
  for (unsigned int i = indices.size(); i < space.n_points; ++i) {
    auto &index = indices.emplace_back();
    for (unsigned int d = 0; d < space.dim; ++d) {
      const unsigned int own = space.index_along(i, d);
      index[brick.axes[d]] = brick.lengths[d] < 0 ? space.basis.size() - 1 - own : own;
    }
  }
  return {along, indices};
}

BoxLayout::BoxLayout(const LinearPart &part, const CellTerms<double> &terms)
{
  const Communicator &comm = part.communicator();
  const CellSpace &space = *terms.space;
  if (comm.any(terms.bricks.size() != space.n_cells())) {
    obstacle = "the edges of the cells do not all follow the coordinate axes";
    return;
  }
  BoxGrid grid;
  double n_cells = space.n_components;
  for (unsigned int axis = 0; axis < space.dim; ++axis) {
    grid.lines.emplace_back().breaks = breaks_along(axis, terms, comm);
    n_cells *= grid.lines.back().n_cells();
  }
  if (n_cells != comm.sum(space.n_cells())) {
    obstacle = "the cells do not fill a box in whole rows and columns";
    return;
  }

  // If the places, counted from 1, survive the constraints, then these are those of the grids.
  auto numbers = part.partition().make_fields<double>(1);
  const auto number_of = [](const unsigned int place) {
    return place == BoxGrid::none ? 0 : place + 1.;
  };
  for (unsigned int c = 0; c < space.n_components; ++c) {
    BoxGrid &own = grids.emplace_back(grid);
    number_lines(part, terms, c, own);
    grid.offset += own.size();
    visit_nodes(terms, own, c, [&](const unsigned int row, const auto &nodes) {
      numbers(row, 0) = number_of(place_of(own, nodes));
    });
  }
  double n_free = 0;
  for (unsigned int row = 0; row < numbers.n_rows(); ++row) {
    const bool is_free = part.constraints().is_free(row);
    places.push_back(is_free && numbers(row, 0) > 0 ? unsigned(numbers(row, 0)) - 1
                                                    : BoxGrid::none);
    n_free += is_free ? 1 : 0;
  }
  part.constraints().distribute(numbers, Constraints::Kind::increment);
  bool differs = comm.sum(n_free) != grid.offset;
  for (unsigned int c = 0; c < space.n_components; ++c)
    visit_nodes(terms, grids[c], c, [&](const unsigned int row, const auto &nodes) {
      differs = differs || std::abs(numbers(row, 0) - number_of(place_of(grids[c], nodes))) > 0.01;
    });
  if (comm.any(differs))
    obstacle = "a side is not Dirichlet, free or periodic as a whole, or the box has a cut";
}
} // namespace lirk::internal
