#!/usr/bin/env pvpython
"""Turn an output directory of lirk into a picture or an animation, with ParaView.

On a machine without a display, put "xvfb-run -a" in front of the command.
"""

import argparse
from pathlib import Path
from typing import Any

from paraview import simple

COLOURS = {"density": "Inferno (matplotlib)", "phase": "hsv", "level": "Viridis (matplotlib)"}


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("directory", type=Path, help="the directory with solution.pvd")
    parser.add_argument("file", help="the picture (.png, .jpg) or the animation (.ogv, .avi)")
    parser.add_argument("--field", help="such as density, phase, u, a component, level or region")
    parser.add_argument("--time", type=float, action="append",
                        help="of the picture, by default the last; a 1D plot takes several")
    parser.add_argument("--mesh", action="store_true", help="draw the cells")
    parser.add_argument("--size", type=int, nargs=2, default=(800, 600), metavar=("W", "H"))
    arguments = parser.parse_args()
    if not (arguments.directory / "solution.pvd").is_file():
        parser.error(f"{arguments.directory} has no solution.pvd")
    return arguments


def show_curves(source: Any, field: str, times: list[float] | None) -> Any:
    """A line for each of the times, or one that follows the animation."""
    view = simple.CreateView("XYChartView")
    view.BottomAxisTitle, view.LeftAxisTitle = "x", field
    palette = [(0.12, 0.47, 0.71), (1, 0.5, 0.05), (0.17, 0.63, 0.17), (0.84, 0.15, 0.16)]
    for k, time in enumerate(times or [0.0]):
        frame = source
        if times:
            frame = simple.ForceTime(Input=source, ForcedTime=time, IgnorePipelineTime=1)
        line = simple.PlotOverLine(Input=frame, Resolution=4000)
        low, high = source.GetDataInformation().GetBounds()[:2]
        line.Point1, line.Point2 = [low, 0, 0], [high, 0, 0]
        curve = simple.Show(line, view)
        curve.UseIndexForXAxis, curve.XArrayName = 0, "Points_X"
        curve.SeriesVisibility = [field]
        curve.SeriesLabel = [field, f"t = {time:.6g}" if times else field]
        curve.SeriesColor = [field, *map(str, palette[k % len(palette)])]
    return view


def show_surface(source: Any, field: str, is_solid: bool, with_mesh: bool,
                 times: list[float]) -> Any:
    """A 2D field, or a 3D field with its front half cut away, in the range of all the times."""
    place = "POINTS" if field in source.PointData.keys() else "CELLS"
    ranges = []
    for time in reversed(times):
        source.UpdatePipeline(time)
        arrays = source.PointData if place == "POINTS" else source.CellData
        ranges.append(arrays[field].GetRange())
    view = simple.CreateView("RenderView")
    view.UseColorPaletteForBackground, view.Background = 0, [1, 1, 1]
    view.OrientationAxesVisibility, view.ViewTime = 0, times[0]
    x0, x1, y0, y1, z0, z1 = source.GetDataInformation().GetBounds()
    centre = [(x0 + x1) / 2, (y0 + y1) / 2, (z0 + z1) / 2]
    if is_solid:
        source = simple.Clip(Input=source, Invert=0)
        source.ClipType.Origin, source.ClipType.Normal = centre, [0, 1, 0]

    display = simple.Show(source, view)
    display.Representation = "Surface With Edges" if with_mesh else "Surface"
    display.EdgeColor, display.NonlinearSubdivisionLevel = [0.3, 0.3, 0.3], 2
    display.Ambient, display.Diffuse = (0.6, 0.4) if is_solid else (1, 0)
    simple.ColorBy(display, (place, field))
    colours = simple.GetColorTransferFunction(field)
    colours.ApplyPreset(COLOURS.get(field.split("_")[0], "Cool to Warm"), True)
    colours.RescaleTransferFunction(min(low for low, _ in ranges), max(high for _, high in ranges))
    colours.AutomaticRescaleRangeMode = "Never"
    display.SetScalarBarVisibility(view, True)
    bar = simple.GetScalarBar(colours, view)
    bar.TitleColor = bar.LabelColor = [0, 0, 0]
    bar.RangeLabelFormat, bar.ScalarBarLength = "%.3g", 0.6

    simple.Render(view)
    view.CameraParallelProjection = 1
    direction = [0.35, -1, 0.3] if is_solid else [0, 0, 1]
    size = max(x1 - x0, y1 - y0, z1 - z0)
    # The domain sits left of the middle, beside the colour bar.
    centre[0] += 0.1 * size
    view.CameraFocalPoint = centre
    view.CameraPosition = [c + 3 * size * d for c, d in zip(centre, direction)]
    view.CameraViewUp = [0, 0, 1] if is_solid else [0, 1, 0]
    view.CameraParallelScale = 0.7 * size if is_solid else 0.52 * max(y1 - y0, 0.95 * (x1 - x0))
    return view


def main() -> None:
    arguments = read_arguments()
    source = simple.PVDReader(FileName=str(arguments.directory / "solution.pvd"))
    source.UpdatePipelineInformation()
    listed = source.TimestepValues
    all_times = [listed] if isinstance(listed, float) else list(listed) or [0.0]
    is_animation = Path(arguments.file).suffix in (".ogv", ".avi")
    times = [min(all_times, key=lambda t: abs(t - wanted))
             for wanted in arguments.time or all_times[-1:]]
    source.UpdatePipeline(times[0])
    fields = [*source.PointData.keys(), *source.CellData.keys()]
    field = arguments.field or ("density" if "density" in fields else fields[0])
    if field not in fields:
        raise SystemExit(f"There is no field {field}, only {', '.join(fields)}.")

    scene = simple.GetAnimationScene()
    scene.UpdateAnimationUsingDataTimeSteps()
    scene.AnimationTime = times[0]
    _, _, y0, y1, z0, z1 = source.GetDataInformation().GetBounds()
    if y0 == y1:
        view = show_curves(source, field, None if is_animation else times)
    else:
        view = show_surface(source, field, z0 != z1, arguments.mesh,
                            all_times[::len(all_times) // 10 + 1] if is_animation else times[:1])
    view.ViewSize = arguments.size
    if is_animation:
        simple.SaveAnimation(arguments.file, view, ImageResolution=arguments.size, FrameRate=20)
    else:
        simple.SaveScreenshot(arguments.file, view, ImageResolution=arguments.size)


if __name__ == "__main__":
    main()
