#include "initial/checkpoint_data.h"

#include "checkpoint/reader.h"
#include "checkpoint/version_1_mesh.h"
#include "initial/cell_field.h"
#include "mesh/mesh.h"

#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>

#include <numeric>

namespace lirk::internal
{
namespace
{
/// A program has them in its note.
std::vector<std::string> component_names(const CheckpointHeader &header)
{
  std::vector<std::string> names = header.components;
  const std::string key = "\nComponents=", note = '\n' + header.note;
  if (const std::size_t line = note.find(key); line != std::string::npos) {
    std::istringstream list(
        note.substr(line + key.size(), note.find('\n', line + 1) - line - key.size()));
    for (std::string &name : names)
      std::getline(list >> std::ws, name, ',');
  }
  return names;
}

/// Each rank rebuilds the whole mesh of the file, which gives the cells their places.
template <int dim>
Data version_1_data(const CheckpointReader &file, MeshDescription domain, std::string description)
{
  CheckpointHeader header = file.header();
  const std::string name = header.elements[0].name;
  const bool simplices = name.rfind("FE_SimplexP<", 0) == 0;
  const unsigned int degree = std::atoi(name.substr(name.find('(') + 1, 2).c_str());
  require(name == text(simplices ? "FE_SimplexP<" : "FE_Q<", dim, ">(", degree, ')') &&
              degree > 0 && degree <= (simplices ? 2 : 16),
          "it has format version 1 and the element ", name, ", which the programs do not have");
  if (domain.geometry == "box" || domain.geometry == "star")
    domain.simplices = simplices;
  domain.periodic_directions.clear();
  domain.mapping_degree = std::max(2U, degree);
  Mesh<dim> mesh(domain, MPI_COMM_SELF);
  require(has_geometry_of(*file.version_1(), mesh.triangulation()) &&
              mesh.has_simplices() == simplices,
          "it has format version 1, which does not hold its geometry, and that is not this run's. "
          "Resume its own run for a step, which writes version 2");
  refine_as_in(*file.version_1(), mesh.triangulation());

  dealii::DoFHandler<dim> dof_handler(mesh.triangulation());
  if (simplices)
    dof_handler.distribute_dofs(dealii::FE_SimplexP<dim>(degree));
  else
    dof_handler.distribute_dofs(dealii::FE_Q<dim>(degree));
  CellDescriber<dim, dim> describer(dof_handler, mesh.mapping());
  header.elements = describer.elements;
  std::vector<StoredCell> cells;
  visit_cells_of(*file.version_1(), file.path, dof_handler,
                 [&](const auto &cell, const std::vector<double> &values) {
                   describer.describe(cell, cells.emplace_back());
                   cells.back().values = values;
                 });
  return cell_data(std::move(description), std::move(header), std::move(cells));
}
} // namespace

Data checkpoint_data(const std::string &path, const DataRequest &request,
                     const MeshDescription &domain, const Communicator &comm)
{
  const auto file = std::make_shared<const CheckpointReader>(path, comm);
  const CheckpointHeader &header = file->header();
  require(header.dimension == request.dim && header.space_dimension == request.dim,
          "it is a checkpoint ", header.dimension < header.space_dimension ? "on a surface " : "",
          "in ", header.space_dimension, "D, but the mesh is ", request.dim, "D");
  std::vector<std::size_t> candidates(header.components.size());
  std::iota(candidates.begin(), candidates.end(), 0);
  DataRequest one_part = request;
  one_part.is_complex = false;
  const auto chosen = choose_fields(component_names(header), candidates, one_part, "component");
  require(chosen.size() == 1, "Equation/Initial field can name only one component of a checkpoint");
  const std::string description =
      text("a checkpoint of t = ", header.time(), " on ", header.n_cells, " cells");

  if (file->version_1() != nullptr) {
    constexpr std::array readers = {version_1_data<1>, version_1_data<2>, version_1_data<3>};
    Data data;
    comm.together<ExcInvalidInput>(
        [&] { data = readers[request.dim - 1](*file, domain, description); });
    return data;
  }
  return cell_data(
      description, header, chosen[0],
      [file](const std::vector<Place> &places, const double margin, const auto &visit) {
        file->visit_cells_at(places, StoredBlock::active, margin, visit);
      });
}
} // namespace lirk::internal
