// Half of a cut through a disc, in metres: x is the radius. A steel coat of 0.1 mm lies on 0.4 mm
// of copper. Mesh it with: gmsh -2 coated_disc.geo -format msh22
radius = 0.8e-3;
Point(1) = {0, -0.5e-3, 0};
bottom[] = Extrude{radius, 0, 0} {Point{1}; Layers{8};};
copper[] = Extrude{0, 0.4e-3, 0} {Curve{bottom[1]}; Layers{4}; Recombine;};
steel[] = Extrude{0, 0.1e-3, 0} {Curve{copper[0]}; Layers{1}; Recombine;};

Physical Curve("top", 1) = {steel[0]};
Physical Surface("copper", 2) = {copper[1]};
Physical Surface("steel", 3) = {steel[1]};
