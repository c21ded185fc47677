#include "mesh/mesh_samples.h"

namespace mesh_samples
{
namespace
{
template <int dim>
void expect_coloured_box(const bool simplices)
{
  MeshDescription description = box_of({3, 1, 2}, simplices);
  description.subdivisions.resize(dim);
  description.lower_corner = {-1};
  description.upper_corner = {2};
  EXPECT_NEAR(refined_volume<dim>(description), std::pow(3, dim), 1e-11);
  const Mesh<dim> mesh(description, MPI_COMM_WORLD);
  EXPECT_EQ(mesh.has_simplices(), simplices && dim > 1);
  EXPECT_EQ(mesh.boundary_ids().size(), 2U * dim);
  for_boundary_faces(mesh, [](const auto &center, const unsigned int id) {
    EXPECT_NEAR(center[id / 2], id % 2 == 0 ? -1 : 2, 1e-14);
  });
}

/// What rectangle.geo describes.
void expect_tagged_rectangle(const MeshDescription &description)
{
  SCOPED_TRACE(description.file);
  Mesh<2> mesh(description, MPI_COMM_WORLD);
  const std::map<std::string, BoundaryIds> groups = {
      {"left side", {3}}, {"3", {3}}, {"7", {7, 10}}, {"bottom", {10}}, {"8", {10}}};
  EXPECT_EQ(mesh.boundary_groups(), groups);
  EXPECT_EQ(mesh.boundary_ids(), (BoundaryIds{0, 3, 7, 10}));
  EXPECT_TRUE(mesh.warnings().empty());
  for_boundary_faces(mesh, [](const auto &center, const unsigned int id) {
    EXPECT_EQ(id, center[0] == 0 ? 3U : center[0] == 2 ? 7U : center[1] == 0 ? 10U : 0U);
  });
  mesh.triangulation().refine_global(1);
  EXPECT_NEAR(volume_of(mesh), 2, 1e-12);
}

std::string gmsh_triangles(const std::string &fourth_node, const std::string &second_triangle)
{
  return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 " +
         fourth_node + "\n$EndNodes\n$Elements\n2\n1 2 0 1 2 3\n2 2 0 " + second_triangle +
         "\n$EndElements\n";
}
} // namespace

TEST(Mesh, star_is_six_rhombi_or_twelve_equilateral_triangles)
{
  for (const bool simplices : {false, true}) {
    MeshDescription star;
    star.radius = 2;
    star.simplices = simplices;
    const Mesh<2> mesh(star, MPI_COMM_WORLD);
    EXPECT_EQ(mesh.triangulation().n_cells(0), simplices ? 12U : 6U);
    EXPECT_EQ(mesh.boundary_ids(), BoundaryIds{0});
    EXPECT_NEAR(volume_of(mesh), 4 * std::sqrt(3), 1e-12);
    for (const auto &cell : mesh.triangulation().active_cell_iterators())
      for (const auto &face : cell->face_iterators())
        EXPECT_NEAR(face->diameter(), 2 / std::sqrt(3), 1e-14);
  }
}

TEST(Mesh, star_of_five_points_has_a_tip_on_the_y_axis_and_extrudes_to_a_prism)
{
  for (const bool simplices : {false, true}) {
    MeshDescription star;
    star.n_star_points = 5;
    star.inner_radius = 0.4;
    star.height = 3;
    star.simplices = simplices;
    EXPECT_NEAR(refined_volume<3>(star), 3 * 5 * 0.4 * std::sin(PI / 5), 1e-12);
    const Mesh<3> mesh(star, MPI_COMM_WORLD);
    const auto &vertices = mesh.triangulation().get_vertices();
    EXPECT_EQ(std::count(vertices.begin(), vertices.end(), dealii::Point<3>(0, 1, -1.5)), 1);
    unsigned int n_faces = 0;
    for_boundary_faces(mesh, [&](const auto &, unsigned int) { ++n_faces; });
    EXPECT_EQ(n_faces, simplices ? 40U : 20U);
  }
}

TEST(Mesh, box_has_the_ids_of_its_sides)
{
  for (const bool simplices : {false, true}) {
    expect_coloured_box<1>(simplices);
    expect_coloured_box<2>(simplices);
    expect_coloured_box<3>(simplices);
  }
}

TEST(Mesh, wrong_settings_are_refused_by_their_key)
{
  const auto changed = [](MeshDescription description, const auto member, const auto &value) {
    description.*member = value;
    return description;
  };
  using D = MeshDescription;
  using Corner = std::vector<double>;
  EXPECT_TRUE(is_refused<1>({}, "Mesh/Dimension 2 or 3"));
  EXPECT_TRUE(is_refused<2>(changed({}, &D::geometry, "disc"), "Mesh/Geometry is 'disc'"));
  EXPECT_TRUE(is_refused<2>(changed({}, &D::geometry, "file"), "Mesh/File is empty"));
  EXPECT_TRUE(is_refused<2>(changed({}, &D::radius, NAN), "Mesh/Radius is"));
  EXPECT_TRUE(is_refused<2>(changed({}, &D::inner_radius, 2), "Mesh/Inner radius is 2"));
  EXPECT_TRUE(is_refused<2>(changed({}, &D::n_star_points, 2), "Mesh/Star points is 2"));
  EXPECT_TRUE(is_refused<3>(changed({}, &D::height, 0), "Mesh/Height is 0"));
  EXPECT_TRUE(is_refused<2>(changed(box_of({}), &D::lower_corner, Corner{0, 1}), "in y they are"));
  EXPECT_TRUE(is_refused<3>(changed(box_of({}), &D::upper_corner, Corner{1, 1}), "has 2 entries"));
  EXPECT_TRUE(is_refused<2>(box_of({1, 0}), "Mesh/Subdivisions is 0"));
  EXPECT_TRUE(is_refused<2>(box_of({65536}), "Mesh/Subdivisions asks for 4294967296"));
  EXPECT_TRUE(is_refused<2>(box_of({}, false, {2}), "Boundary/Periodic directions has z"));
  EXPECT_TRUE(is_refused<2>(changed({}, &D::periodic_directions, std::vector{0U}), "not match"));
}

TEST(Mesh, generated_boundaries_stay_curved)
{
  EXPECT_NEAR(refined_volume<2>(generated("hyper_ball", "0, 0 : 2 : false"), 2), 4 * PI, 1e-7);
  EXPECT_NEAR(refined_volume<3>(generated("cylinder", "1 : 1")), 2 * PI, 1e-5);
  EXPECT_NEAR(refined_volume<3>(generated("cylinder_shell", "1 : 1 : 2 : 8 : 1")), 3 * PI, 1e-6);
  // These two have transfinite manifolds.
  EXPECT_NEAR(refined_volume<2>(generated("channel_with_cylinder", "0.03 : 2 : 2 : true")),
              2.2 * 0.41 - PI * 0.05 * 0.05, 1e-9);
  EXPECT_NEAR(refined_volume<2>(generated("plate_with_a_hole",
                                          "0.4 : 1 : 1 : 1 : 0 : 0 : 0, 0 : 0 : 1 : 1 : 2 : true")),
              8 - PI * 0.4 * 0.4, 1e-7);
  EXPECT_NEAR(refined_volume<1>(generated("hyper_cube", "-1 : 2 : true")), 3, 1e-14);
}

TEST(Mesh, wrong_generator_calls_are_refused)
{
  EXPECT_TRUE(is_refused<2>(generated("ball", ""), "hyper_ball, hyper_ball_balanced"));
  EXPECT_TRUE(is_refused<1>(generated("hyper_ball", "0 : 1 : false"), "Mesh/Generator name"));
  EXPECT_TRUE(is_refused<2>(generated("hyper_ball", ""), "all 3 arguments"));
  EXPECT_TRUE(is_refused<2>(generated("hyper_ball", "0, 0, 0 : 1 : false"), "point center' in 2D"));
  EXPECT_TRUE(is_refused<2>(generated("hyper_ball", "0, 0 : -1 : false"), "'-1' is not valid"));
  EXPECT_TRUE(is_refused<3>(generated("hyper_shell", "0,0,0 : 1 : 2 : 7 : false"), "6, 12, 24"));
  EXPECT_TRUE(is_refused<3>(generated("subdivided_hyper_cube", "9999 : 0 : 1 : true"), "million"));
  EXPECT_TRUE(
      is_refused<2>(generated("eccentric_hyper_shell", "0,0 : 0,0 : 1 : 1e12 : 6"), "failed"));
  EXPECT_TRUE(is_refused<2>(generated("general_cell", "0,0; 1,0; 1,1; 0,1 : true"), "degenerate"));
}

TEST(Mesh, all_gmsh_formats_give_the_same_domain_and_groups)
{
  for (const std::string name :
       {"triangles_22", "triangles_22_binary", "triangles_41", "triangles_41_binary",
        "triangles_parametric", "triangles_partitioned", "quadrilaterals", "second_order"})
    expect_tagged_rectangle(mesh_file(name + ".msh"));
}

TEST(Mesh, byte_order_marks_and_line_ends_change_nothing)
{
  std::string crlf = "\xEF\xBB\xBF", cr, utf16 = "\xFF\xFE";
  for (const char c : mesh_file_bytes("triangles_41.msh")) {
    crlf += c == '\n' ? "\r\n" : std::string{c};
    cr += c == '\n' ? '\r' : c;
    utf16 += {c, '\0'};
  }
  for (const std::string &bytes : {crlf, cr, utf16})
    expect_tagged_rectangle(ScratchMeshFile(bytes, ".MSH").description);
}

TEST(Mesh, files_are_read_in_one_and_three_dimensions)
{
  const Mesh<1> interval(mesh_file("interval.msh"), MPI_COMM_WORLD);
  EXPECT_NEAR(volume_of(interval), 2, 1e-12);
  for_boundary_faces(
      interval, [](const auto &x, const unsigned int id) { EXPECT_EQ(id, x[0] == 2 ? 7U : 0U); });
  for (const char *name : {"tetrahedra.msh", "hexahedra.msh", "hexahedra.vtk"})
    EXPECT_NEAR(refined_volume<3>(mesh_file(name)), 2, 1e-12) << name;
  for (const char *name : {"tetrahedra.msh", "hexahedra.msh"})
    for_boundary_faces(Mesh<3>(mesh_file(name), MPI_COMM_WORLD),
                       [](const auto &x, const auto id) { EXPECT_EQ(id, x[2] == 0 ? 4U : 0U); });
}

TEST(Mesh, other_formats_are_read_by_their_extension)
{
  const std::string ucd = "4 2 0 0 0\n1 0 0 0\n2 3 0 0\n3 3 1 0\n4 0 1 0\n"
                          "1 0 quad 1 2 3 4\n2 5 line 1 2\n";
  const Mesh<2> mesh(ScratchMeshFile(ucd, ".inp").description, MPI_COMM_WORLD);
  EXPECT_NEAR(volume_of(mesh), 3, 1e-13);
  EXPECT_EQ(mesh.boundary_ids(), (BoundaryIds{0, 5}));
  EXPECT_TRUE(is_refused<3>(ScratchMeshFile(ucd, ".inp").description, "Mesh/File"));
  EXPECT_TRUE(is_refused<2>(ScratchMeshFile(ucd.substr(0, 30), ".inp").description, "truncated"));
  EXPECT_TRUE(is_refused<2>(ScratchMeshFile(ucd, ".txt").description, "unknown extension"));
  const std::string vtk = mesh_file_bytes("hexahedra.vtk");
  EXPECT_TRUE(is_refused<3>(ScratchMeshFile(vtk.substr(0, 400), ".vtk").description, "truncated"));
}

TEST(Mesh, double_slit_has_its_area_and_named_curves)
{
  const Mesh<2> mesh(mesh_file(LIRK_SOURCE_DIR "/parameter_files/meshes/double_slit.msh"),
                     MPI_COMM_WORLD);
  // Each of the eight rounded corners gives back less than half the square of its radius.
  EXPECT_NEAR(volume_of(mesh), 60 - 0.2 * (6 - 2 * 0.4), 4 * 0.08 * 0.08);
  EXPECT_EQ(mesh.boundary_ids(), (BoundaryIds{1, 2, 3, 4}));
  EXPECT_EQ(mesh.boundary_groups().at("wall"), BoundaryIds{4});
}

TEST(Mesh, unusable_files_are_refused_with_their_cause)
{
  EXPECT_TRUE(is_refused<2>(mesh_file("mixed.msh"), "Mesh.SubdivisionAlgorithm = 1"));
  EXPECT_TRUE(is_refused<3>(mesh_file("prisms.msh"), "prisms or pyramids"));
  EXPECT_TRUE(is_refused<2>(mesh_file("tetrahedra.msh"), "holds a 3D mesh"));
  EXPECT_TRUE(is_refused<2>(mesh_file("interval.msh"), "Physical Surface"));
  EXPECT_TRUE(is_refused<2>(mesh_file("rectangle.geo"), "gmsh -2"));
  EXPECT_TRUE(is_refused<2>(mesh_file("absent.msh"), "does not exist"));
  EXPECT_TRUE(is_refused<2>(mesh_file("."), "not a regular file"));

  const std::pair<std::string, const char *> files[] = {
      {"", "is empty"},
      {"$MeshFormat\n3 0 8\n$EndMeshFormat\n", "only 1, 2.2, 4.0 and 4.1"},
      {gmsh_triangles("1 1 0.5", "2 4 3"), "plane of constant z"},
      {gmsh_triangles("0.5 0.5 0", "2 4 3"), "(0.5, 0.5) is degenerate"},
      {gmsh_triangles("0.2 0.2 0", "2 4 3"), "overlaps"},
      {gmsh_triangles("1 1 0", "2 5 3"), "the node 5"},
      {gmsh_triangles("1 1,0 0", "2 4 3"), "line 9: expected a number but found '1,0'"}};
  for (const auto &[bytes, cause] : files)
    EXPECT_TRUE(is_refused<2>(ScratchMeshFile(bytes).description, cause));

  const ScratchMeshFile huge("");
  std::filesystem::resize_file(huge.description.file, (1U << 30) + 1);
  EXPECT_TRUE(is_refused<2>(huge.description, "the limit is"));
}

TEST(Mesh, files_cut_within_their_nodes_or_elements_are_called_truncated)
{
  for (const std::string name : {"22", "22_binary", "41", "41_binary"}) {
    const std::string bytes = mesh_file_bytes("triangles_" + name + ".msh");
    for (const std::string section : {"Nodes", "Elements"})
      for (auto n = bytes.find("$" + section) + 1; n < bytes.find("$End" + section) + 8; n += 53)
        EXPECT_TRUE(is_refused<2>(ScratchMeshFile(bytes.substr(0, n)).description, "truncated"));
  }
}

TEST(Mesh, a_failure_on_one_rank_is_thrown_on_all)
{
  const bool is_last =
      mpi::this_mpi_process(MPI_COMM_WORLD) + 1 == mpi::n_mpi_processes(MPI_COMM_WORLD);
  EXPECT_TRUE(is_refused<1>(mesh_file(is_last ? "absent.msh" : "interval.msh"), "does not exist"));
}
} // namespace mesh_samples
