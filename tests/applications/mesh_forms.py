"""Saves one mesh in the many forms that Gmsh, meshio and VTK have for it."""

import subprocess

import meshio
import netCDF4
import numpy
from vtkmodules.vtkIOExodus import vtkExodusIIWriter
from vtkmodules.vtkIOLegacy import vtkUnstructuredGridWriter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader, vtkXMLUnstructuredGridWriter

GMSH_FORMS = {"41.msh": "-format msh41", "40.msh": "-format msh40", "1.msh": "-format msh1",
              "parametric.msh": "-format msh22 -save_parametric", "ascii.vtk": "",
              "binary.vtk": "-bin", "ascii.inp": "", "ascii.unv": "", "ascii.mesh": ""}


def gmsh(script, output, *options):
    # Without the option, a .mesh file has the numbers of the entities instead of the groups.
    subprocess.run(["gmsh", "-v", "1", "-3", script.resolve(), "-o", output.name, "-string",
                    "Mesh.SaveElementTagType = 2;", *map(str, options)],
                   cwd=output.parent, check=True, stdout=subprocess.DEVNULL)
    return output


def by_gmsh(script, folder):
    return [gmsh(script, folder / f"gmsh_{name}", *options.split())
            for name, options in GMSH_FORMS.items()]


def by_meshio(source, folder):
    """Each format gets the groups in the way that meshio has for it."""
    mesh = meshio.read(source, "gmsh")
    names = [name for name in mesh.cell_sets if not name.startswith("gmsh:")]
    tags = {"gmsh:physical": mesh.cell_data["gmsh:physical"]}
    nodes = {name: numpy.unique(numpy.concatenate(
        [block.data[members].ravel() for block, members in zip(mesh.cells, mesh.cell_sets[name])]))
        for name in names if mesh.field_data[name][1] < mesh.cells[-1].dim}
    tagged = meshio.Mesh(mesh.points, mesh.cells, cell_data=tags)
    forms = [("ascii.vtu", tagged, {"binary": False}), ("plain.vtu", tagged, {"compression": None}),
             ("zlib.vtu", tagged, {}), ("lzma.vtu", tagged, {"compression": "lzma"}),
             ("51_ascii.vtk", tagged, {"binary": False}), ("51_binary.vtk", tagged, {}),
             ("42_binary.vtk", tagged, {"file_format": "vtk42"}), ("ascii.mesh", tagged, {}),
             ("named.inp", meshio.Mesh(mesh.points, mesh.cells, cell_sets=mesh.cell_sets), {}),
             ("named.e", meshio.Mesh(mesh.points, mesh.cells, point_sets=nodes), {})]
    for name, contents, options in forms:
        meshio.write(folder / f"meshio_{name}", contents, **options)
    return [folder / f"meshio_{name}" for name, _, _ in forms]


def by_vtk(source, folder):
    """The source is a VTU file of meshio's."""
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(source))
    reader.Update()
    grid = reader.GetOutput()
    # With their ranges, the arrays of a legacy file get METADATA.
    grid.GetPoints().GetData().GetRange(-1)
    blocks = grid.GetCellData().GetArray("gmsh:physical")
    xml, legacy = vtkXMLUnstructuredGridWriter, vtkUnstructuredGridWriter
    forms = [("ascii.vtu", xml, "SetDataModeToAscii"), ("inline.vtu", xml, "SetDataModeToBinary"),
             ("appended.vtu", xml, ""), ("raw.vtu", xml, "EncodeAppendedDataOff"),
             ("lz4.vtu", xml, "SetCompressorTypeToLZ4 SetHeaderTypeToUInt64"),
             ("big_endian.vtu", xml,
              "EncodeAppendedDataOff SetCompressorTypeToNone SetByteOrderToBigEndian"),
             ("ascii.vtk", legacy, ""), ("binary.vtk", legacy, "SetFileTypeToBinary"),
             ("blocks.exo", vtkExodusIIWriter, "")]
    for name, kind, settings in forms:
        writer = kind()
        if kind is vtkExodusIIWriter:
            ids = blocks.CreateArray(6)  # VTK_INT
            ids.DeepCopy(blocks)
            ids.SetName("ObjectId")
            grid.GetCellData().AddArray(ids)
            writer.SetStoreDoubles(1)
        for setting in settings.split():
            getattr(writer, setting)()
        writer.SetInputData(grid)
        writer.SetFileName(str(folder / f"vtk_{name}"))
        writer.Write()
    return [folder / f"vtk_{name}" for name, _, _ in forms]


def with_side_sets(source, path):
    """An Exodus file of triangles with a side set for each group, which neither tool writes."""
    mesh = meshio.read(source, "gmsh")
    triangles = mesh.get_cells_type("triangle")
    sides = {frozenset((cell[k], cell[(k + 1) % 3])): (index + 1, k + 1)
             for index, cell in enumerate(triangles) for k in range(3)}
    lines, tags = mesh.get_cells_type("line"), mesh.get_cell_data("gmsh:physical", "line")
    numbers = sorted(set(tags))
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET") as file:
        def add(name, values, kind, *dimensions):
            for dimension, size in zip(dimensions, numpy.shape(values)):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            file.createVariable(name, kind, dimensions)[:] = values

        file.createDimension("num_dim", 2)
        add("coordx", mesh.points[:, 0], "f8", "num_nodes")
        add("coordy", mesh.points[:, 1], "f8", "num_nodes")
        add("eb_prop1", [1], "i4", "num_el_blk")
        add("connect1", triangles + 1, "i4", "num_el_in_blk1", "num_nod_per_el1")
        file["connect1"].elem_type = "TRI3"
        add("ss_prop1", numbers, "i4", "num_side_sets")
        for k, number in enumerate(numbers, 1):
            pairs = numpy.array([sides[frozenset(line)] for line in lines[tags == number]])
            add(f"elem_ss{k}", pairs[:, 0], "i4", f"num_side_ss{k}")
            add(f"side_ss{k}", pairs[:, 1], "i4", f"num_side_ss{k}")
    return path


def all_forms(script, folder):
    files = by_gmsh(script, folder)
    files += by_meshio(files[0], folder) + by_vtk(folder / "meshio_zlib.vtu", folder)
    return files + [with_side_sets(files[0], folder / "side_sets.e")]
