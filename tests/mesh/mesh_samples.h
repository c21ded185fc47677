#pragma once

#include "mesh/mesh.h"

#include <lirk/exceptions.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>

#include <boost/serialization/array.hpp>
#include <boost/serialization/utility.hpp>
#include <boost/serialization/vector.hpp>
#include <gtest/gtest.h>
#include <unistd.h>

#include <cmath>
#include <filesystem>
#include <fstream>
#include <random>

namespace mesh_samples
{
namespace mpi = dealii::Utilities::MPI;
using dealii::numbers::PI;
using lirk::internal::Mesh;
using lirk::internal::MeshDescription;
using BoundaryIds = std::set<dealii::types::boundary_id>;

inline MeshDescription box_of(std::vector<unsigned int> subdivisions, const bool simplices = false,
                              std::vector<unsigned int> periodic_directions = {})
{
  MeshDescription description;
  description.geometry = "box";
  description.subdivisions = std::move(subdivisions);
  description.simplices = simplices;
  description.periodic_directions = std::move(periodic_directions);
  return description;
}

inline MeshDescription generated(const std::string &name, const std::string &arguments)
{
  MeshDescription description;
  description.geometry = "generator";
  description.generator_name = name;
  description.generator_arguments = arguments;
  description.mapping_degree = 4;
  return description;
}

/// An absolute @p name replaces the folder of the fixtures.
inline MeshDescription mesh_file(const std::string &name)
{
  MeshDescription description;
  description.geometry = "file";
  description.file = std::filesystem::path(LIRK_SOURCE_DIR "/tests/data/meshes") / name;
  return description;
}

inline std::string mesh_file_bytes(const std::string &name)
{
  std::ifstream in(mesh_file(name).file, std::ios::binary);
  return {std::istreambuf_iterator<char>(in), {}};
}

/// A file of this rank's own that lasts as long as the object.
struct ScratchMeshFile {
  explicit ScratchMeshFile(const std::string &bytes, const std::string &extension = ".msh")
      : description(mesh_file(testing::TempDir() + "lirk " + std::to_string(getpid()) + extension))
  {
    std::ofstream(description.file, std::ios::binary) << bytes;
  }
  ~ScratchMeshFile() { std::remove(description.file.c_str()); }

  MeshDescription description;
};

template <int dim>
testing::AssertionResult is_refused(const MeshDescription &description, const std::string &part)
{
  try {
    const Mesh<dim> mesh(description, MPI_COMM_WORLD);
  } catch (const lirk::ExcInvalidInput &error) {
    return testing::AssertionResult(std::string(error.what()).find(part) != std::string::npos)
           << error.what();
  }
  return testing::AssertionFailure() << "accepted";
}

template <int dim>
std::unique_ptr<dealii::FiniteElement<dim>> element_for(const Mesh<dim> &mesh, const int degree)
{
  if (mesh.has_simplices())
    return std::make_unique<dealii::FE_SimplexP<dim>>(std::min(degree, 2));
  return std::make_unique<dealii::FE_Q<dim>>(degree);
}

template <int dim>
double volume_of(const Mesh<dim> &mesh)
{
  const auto fe = element_for(mesh, 1);
  dealii::Quadrature<dim> quadrature = dealii::QGauss<dim>(5);
  if (mesh.has_simplices())
    quadrature = dealii::QWitherdenVincentSimplex<dim>(2);
  dealii::FEValues<dim> values(mesh.mapping(), *fe, quadrature, dealii::update_JxW_values);
  double volume = 0;
  for (const auto &cell : mesh.triangulation().active_cell_iterators())
    if (cell->is_locally_owned()) {
      values.reinit(cell);
      for (const double weight : values.get_JxW_values())
        volume += weight;
    }
  return mpi::sum(volume, MPI_COMM_WORLD);
}

template <int dim>
double refined_volume(const MeshDescription &description, const unsigned int n_refinements = 1)
{
  Mesh<dim> mesh(description, MPI_COMM_WORLD);
  mesh.triangulation().refine_global(n_refinements);
  return volume_of(mesh);
}

/// Call @p check with the centre and the id of each coarse boundary face.
template <int dim, typename Check>
void for_boundary_faces(const Mesh<dim> &mesh, const Check &check)
{
  for (const auto &cell : mesh.triangulation().cell_iterators_on_level(0))
    for (const auto &face : cell->face_iterators())
      if (face->at_boundary())
        check(face->center(), face->boundary_id());
}
} // namespace mesh_samples
